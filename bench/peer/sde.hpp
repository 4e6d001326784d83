// The benchmark's models, written again on tensors. All have σ = I, so div a = 0 and c = −div μ.
#pragma once

#include <cmath>
#include <numbers>

#include "bench/peer/arrays.hpp"

namespace ddf::bench::peer {

class Sde {
 public:
  /// `axis` is that of the state's components in every array.
  Sde(const Problem& problem, Index axis)
      : axis_(axis),
        states_(problem.states()),
        variance_(problem.noise(0, 0)),
        every_(states_ / problem.observed()),
        bistable_(problem.name == "bistable"),
        ring_(problem.traits().coupled_states) {}

  Array drift(const Array& x) const {
    if (bistable_) return 0.4 * x * (5 - x.square());
    if (!ring_) return -x;
    const Array padded = torch::cat({x.slice(axis_, -2), x, x.slice(axis_, 0, 1)}, axis_);
    const auto shifted = [&](Index by) { return padded.narrow(axis_, 2 + by, states_); };
    return torch::addcmul(kForcing - x, shifted(1) - shifted(-2), shifted(-1));
  }

  Array potential(const Array& x) const {
    if (bistable_) return 1.2 * x.squeeze(axis_).square() - 2;
    return torch::full_like(x.select(axis_, 0), states_);
  }

  Array observe(const Array& x) const { return x.slice(axis_, every_ - 1, states_, every_); }

  /// −log L
  Array misfit(const Array& x, const Array& observations) const {
    const auto m = static_cast<double>(observations.size(axis_));
    return (observe(x) - observations).square().sum(axis_) / (2 * variance_) +
           m / 2 * std::log(2 * std::numbers::pi * variance_);
  }

  double variance() const { return variance_; }

 private:
  static constexpr double kForcing = 8;

  Index axis_, states_;
  double variance_;
  Index every_;  ///< Every such state is observed.
  bool bistable_, ring_;
};

}  // namespace ddf::bench::peer

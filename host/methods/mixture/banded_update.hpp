#pragma once

#include <cstdint>
#include <vector>

#include "backend/buffer.hpp"
#include "core/filter.hpp"
#include "host/methods/mixture/prediction.hpp"

namespace ddf {

/// The closed-form update of a batch of heads, for linear sensors with independent Gaussian noise.
class BandedUpdate {
 public:
  /// The spreads must outlive it.
  BandedUpdate(Backend& backend, const Problem& problem, const MixtureShape& shape,
               const Spreads& pooled);

  /// If not, it takes no observations, and serves only for `prediction`.
  bool applies() const { return op_.shape.sensors > 0; }

  void run(Index members, const float* heads, const float* observations);
  /// Its evidence is that of the latest observations alone.
  Estimate estimate(Index member) const;
  /// `heads` is a copy on the host of those last run.
  Prediction prediction(Index member, std::span<const float> heads) const;

 private:
  void add_sensors(const Problem& problem);
  /// Row `row` of the results, which are the operation's four in their order.
  double result(Index row, Index member) const { return results_[row * op_.sequences + member]; }

  Backend& backend_;
  const Spreads& pooled_;
  MixtureUpdate op_;
  Buffer<std::int32_t> sites_;
  Buffer<float> weights_, scaling_;
  Buffer<double> outputs_;
  std::vector<double> results_;
};

}  // namespace ddf

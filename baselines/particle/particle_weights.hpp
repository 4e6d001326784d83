// The weights of a particle filter, in a back end's memory.
#pragma once

#include <cmath>
#include <tuple>

#include "baselines/ensemble/kernel_density.hpp"

namespace ddf {

/// A particle's energy is −log of its weight, so an update adds −log likelihood to it. `normalize`
/// turns energies into weights. While the weights are equal, neither array is kept up to date.
class ParticleWeights {
 public:
  ParticleWeights(Backend& backend, Index count)
      : backend_(backend), energies_(backend, count), weights_(backend, count), sums_(backend) {}

  bool are_equal() const { return are_equal_; }
  double effective_size() const { return effective_size_; }
  /// The energies' memory, for an operation to write or add to.
  float* energies() { return energies_.data(); }
  WeightedSample of(Rows states) const {
    if (are_equal_) return {weights_.size(), states};
    return {weights_.size(), states, weights_.data(), energies_.data()};
  }

  /// Makes all weights equal. The caller gives the effective size, as particles may be dependent.
  void equalize(double effective_size) {
    are_equal_ = true;
    effective_size_ = effective_size;
  }
  /// Goes back to the normalised energies that were saved at an earlier observation time.
  void restore(const float* energies) {
    backend_.copy(energies_.data(), energies, energies_.size() * sizeof(float));
    are_equal_ = false;
  }

  /// Has the back end normalise the weights, once the energies are written.
  void normalize() {
    log_total_before_ = std::exchange(are_equal_, false) ? std::log(weights_.size()) : 0;
    double* sums = sums_.expect(2);
    backend_.run(
        NormalizeWeights{{1, weights_.size()}, energies_.data(), weights_.data(), sums, sums + 1});
  }

  /// Waits for `normalize`, and returns the logarithm of the factor by which the total weight has
  /// changed. That is not finite if no particle has a weight.
  double read_log_likelihood() {
    // Beyond this size, different energies round to the same float. The weights would then look
    // equal when one particle has them all, so the effective sample size is taken to be one.
    constexpr double kUnresolved = 1e7;
    const std::vector<double> sums = sums_.get();
    const double log_likelihood = sums[0] - log_total_before_;
    effective_size_ = std::abs(log_likelihood) <= kUnresolved ? sums[1] : 1;
    return log_likelihood;
  }

  using Saved = std::tuple<std::vector<float>, std::vector<float>, bool, double>;
  Saved save() const {
    return {energies_.download(), weights_.download(), are_equal_, effective_size_};
  }
  void load(const Saved& saved) {
    energies_.upload(std::get<0>(saved));
    weights_.upload(std::get<1>(saved));
    std::tie(std::ignore, std::ignore, are_equal_, effective_size_) = saved;
  }

 private:
  Backend& backend_;
  Buffer<float> energies_, weights_;
  Pending sums_;
  bool are_equal_ = true;
  double effective_size_ = 0, log_total_before_ = 0;
};

}  // namespace ddf

// Resampling copies particles, and only the model's noise sets the copies apart again. Without
// enough of it all particles come to share one ancestor, while their weights look healthy.
#pragma once

#include <limits>
#include <span>
#include <vector>
#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "backend/sample_statistics.hpp"
#include "models/step_error.hpp"

namespace ddf {

/// Which particles are copies of one another.
class Genealogy {
 public:
  void clear() { *this = {}; }
  /// Takes the noise_shares of the next gap. If they suffice, no particle counts as a copy any
  /// more.
  void set_noise(std::span<const double> shares);
  /// The states in which the copies of recent resamplings are still as one.
  const std::vector<int>& starved() const { return starved_; }
  void resampled(std::span<const std::int32_t> ancestors);
  /// The effective number of particles that are no copies.
  double families() const { return families_; }

 private:
  std::vector<int> starved_;
  std::vector<std::int32_t> family_;
  double families_ = std::numeric_limits<double>::infinity();
};

/// The share of its variance that the noise adds to each state across a gap: one for a state that
/// has no variance. Where that is plainly enough for all, it may be too low.
std::vector<double> noise_shares(const Transition& steps, const Crossing& crossing);

/// Moves some states of equally weighted particles by Liu and West's kernel, which shrinks them
/// towards their regression on the other states and adds what that takes from their covariance. It
/// leaves a Gaussian as it is, so it returns false and does nothing where they are far from one.
/// `spare` is room for the states, and then holds the result.
bool rejuvenate(Backend& backend, const Cloud& cloud, int states, const std::vector<int>& moved,
                double families, const Stream& stream, float* spare);

}  // namespace ddf

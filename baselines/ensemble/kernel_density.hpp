// The density of a weighted sample in a back end's memory.
#pragma once

#include <span>
#include <vector>

#include "backend/sample_statistics.hpp"

namespace ddf {

/// Weighted states in a back end's memory.
struct WeightedSample {
  Index size = 0;
  Rows states;
  const float* weights = nullptr;   ///< They sum to one; null for equal weights.
  const float* energies = nullptr;  ///< −log of the weights, and null with them.
};

/// A Gaussian kernel density estimate with Scott's bandwidth, as SciPy's gaussian_kde defines it.
class KernelDensity {
 public:
  /// `whitened` is room for as many values as the states. It and the energies must outlive this.
  KernelDensity(Backend& backend, const WeightedSample& sample, float* whitened);

  /// The log-density at points [count][d].
  std::vector<double> log_density(std::span<const double> points) const;

  /// The covariance of one kernel.
  const Cholesky& bandwidth() const { return bandwidth_.cholesky; }
  /// Whether the sample spans too few dimensions to have a density.
  bool regularised() const { return bandwidth_.regularised; }

 private:
  Backend& backend_;
  WeightedSample sample_;
  const float* whitened_;
  std::vector<double> mean_;
  RegularCholesky bandwidth_;
};

}  // namespace ddf

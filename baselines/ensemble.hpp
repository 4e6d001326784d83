#pragma once

#include <optional>

#include "backend/domain_guard.hpp"
#include "backend/gaussian_set.hpp"
#include "baselines/filters.hpp"
#include "baselines/kernel_density.hpp"

namespace ddf {

/// What the particle and the ensemble Kalman filter share: states on the back end that move by
/// Euler–Maruyama steps, and their kernel density. Memory is two arrays of states.
class EnsembleFilter : public ClassicalFilter {
 public:
  Gaussian moments() final;
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override;

 protected:
  EnsembleFilter(const ClassicalSetup& setup, Index size);

  void start() override;
  void predict(double duration) override;
  Estimate estimate() override;
  /// Equal weights, unless overridden.
  virtual WeightedSample weighted() const { return {size_, states()}; }

  Backend& backend() { return backend_; }
  DomainGuard& guard() { return guard_; }
  SampleStatistics& statistics() { return statistics_; }
  Index size() const { return size_; }
  Batch batch() const { return {1, size_}; }
  Rows states() const { return {problem().states(), states_.data()}; }
  float* mutable_states() { return states_.data(); }
  /// Room for the states or for their observations. It is overwritten by the density.
  float* spare() { return spare_.data(); }
  void adopt_spare() { std::swap(states_, spare_); }
  /// Puts h of the states in the spare room.
  Rows observe();

 private:
  const KernelDensity& kernel_density();

  Backend& backend_;
  Index size_;
  Buffer<float> states_, spare_;
  GaussianSet prior_;
  DomainGuard guard_;
  SampleStatistics statistics_;
  std::optional<KernelDensity> density_;
};

}  // namespace ddf

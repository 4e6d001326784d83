#pragma once

#include <optional>
#include <span>
#include <vector>
#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "baselines/filters.hpp"
#include "baselines/kernel_density.hpp"

namespace ddf {

/// What the particle and the ensemble Kalman filter share: states on the back end that the model
/// moves, and their kernel density. Memory is two arrays of states.
///
/// While a state is large beside its spread, the floats are offsets from an origin that travels
/// with the ensemble. Whatever a subclass does to them must not depend on that origin.
class EnsembleFilter : public ClassicalFilter {
 public:
  Gaussian moments(Index member) final;
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override;

 protected:
  EnsembleFilter(const ClassicalSetup& setup, Index size);

  void start() override;
  void forecast(double from) final;
  Estimate estimate() override;
  Snapshot save() override;
  void load(const Snapshot& saved) override;

  /// Equal weights, unless overridden.
  virtual WeightedSample weighted() const { return {size_, states()}; }
  /// Comes just before the members move.
  virtual void prepare(const Transition& /*steps*/, double /*from*/) {}

  /// The means and deviations. They are kept until `changed` is called.
  const Estimate& summary();
  void changed();

  Backend& backend() { return backend_; }
  ModelRunner& runner() { return runner_; }
  SampleStatistics& statistics() { return statistics_; }
  Index size() const { return size_; }
  Batch batch() const { return {1, size_}; }
  Rows states() const { return {problem().states(), states_.data()}; }
  Cloud cloud() { return {size_, states_.data(), origin_}; }

  /// Room for the states or for their observations. It is overwritten by the density.
  float* spare() { return spare_.data(); }
  void adopt_spare() { std::swap(states_, spare_); }

 private:
  void reset() final;
  std::vector<double> from_origin(std::vector<double> values, double sign = 1) const;
  bool needs_origin(const Estimate& density, double from) const;
  void move(const Transition& steps, const Leg& leg, std::vector<double>* centre);
  const KernelDensity& kernel_density();

  Backend& backend_;
  Index size_;
  Buffer<float> states_, spare_;
  std::vector<double> origin_, first_origin_;
  GaussianSet prior_;
  ModelRunner runner_;
  SampleStatistics statistics_;
  std::optional<Estimate> summary_;
  std::optional<KernelDensity> density_;
};

}  // namespace ddf

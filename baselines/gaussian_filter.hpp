#pragma once

#include <any>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>
#include "baselines/classical.hpp"
#include "baselines/gaussian.hpp"
#include "baselines/gaussian_smoother.hpp"

namespace ddf {

/// A filter whose density is one Gaussian, updated by Kalman's rule on the linearised sensors. All
/// that it lacks is a forecast.
class GaussianFilter : public ClassicalFilter {
 public:
  explicit GaussianFilter(const ClassicalSetup& setup) : ClassicalFilter(setup) {}

  Gaussian moments(Index /*member*/) final { return {mean(), belief_.covariance}; }
  std::vector<Particles> particles() final { return {Particles::of(moments(0))}; }
  std::vector<double> log_density(std::span<const double> points) final {
    return gaussian_log_density(factorized(), mean(), points);
  }
  std::vector<double> sample(Index count) final {
    return sample_gaussian(factorized(), mean(), side_stream(), count);
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) final;

 protected:
  Belief& belief() { return belief_; }
  const std::vector<double>& mean() const { return belief_.means.values(); }
  double analyse(const Present& present) override;
  Estimate estimate() final;
  /// Kalman's rule with its checks, which returns the log-likelihood. The sensor and its noise are
  /// of all observations, and the innovations of those present.
  double condition_on(Belief& belief, const Present& present, const Matrix& sensor,
                      const Matrix& noise, const Matrix& innovations);

  /// A smoother must hear of every forecast and analysis, as linear ones in the state.
  bool is_smoothed() const { return whitening_.has_value(); }
  void note_step(const LinearStep& step);
  void note_analysis(const Present& present, const Matrix& sensor, const Matrix& noise,
                     const Matrix& innovations);

 private:
  void start() final;
  void reset() final;
  using Saved = std::pair<Belief, std::optional<Whitening>>;
  Snapshot save() final { return Saved{belief_, whitening_}; }
  void load(const Snapshot& saved) final {
    std::tie(belief_, whitening_) = std::any_cast<const Saved&>(saved);
  }
  Cholesky factorized();
  double analyse_linear(const Present& present);

  Belief belief_;
  std::optional<Whitening> whitening_;
  /// Once they are needed, of sensors that are linear and never change.
  std::optional<LinearStep> sensors_;
  // These only keep their memory from row to row.
  Matrix innovations_;
  std::vector<double> variances_;
};

}  // namespace ddf

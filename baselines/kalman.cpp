// The Kalman filter and the extended one. They differ only in how they predict.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "baselines/filters.hpp"
#include "baselines/gaussian.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

class GaussianFilter : public ClassicalFilter {
 public:
  explicit GaussianFilter(const ClassicalSetup& setup)
      : ClassicalFilter(setup.problem, setup.integration, setup.seed) {}

  Gaussian moments() final { return {mean(), belief_.covariance}; }

  std::vector<double> log_density(std::span<const double> points) final {
    return gaussian_log_density(factorized(), mean(), points);
  }

  std::vector<double> sample(Index count) final {
    return sample_gaussian(factorized(), mean(), side_stream(), count);
  }

 protected:
  Belief& belief() { return belief_; }
  const std::vector<double>& mean() const { return belief_.means.values(); }

 private:
  void start() final {
    const Gaussian prior = match_moments(problem().prior);
    belief_ = {Matrix::column(prior.mean), prior.covariance};
  }

  double update(const Present& present) final {
    const auto [expected, sensor] = linearize_observation(problem().dynamics, mean());
    const auto log_likelihood =
        condition(belief_, sensor.pick_rows(present.indices), present.block_of(problem().noise),
                  Matrix::column(present.values) - expected.pick_rows(present.indices));
    if (!log_likelihood) blow_up("the covariance is no longer finite");
    return log_likelihood->front();
  }

  Estimate estimate() final {
    return {mean(), square_roots(belief_.covariance.diagonal_entries())};
  }

  Cholesky factorized() {
    if (auto exact = Cholesky::of(belief_.covariance)) return *exact;
    warn(0, "the covariance is singular, so the density is that of a regularised one");
    return regular_cholesky(belief_.covariance, mean()).cholesky;
  }

  Belief belief_;
};

class KalmanFilter final : public GaussianFilter {
 public:
  using GaussianFilter::GaussianFilter;

 private:
  void predict(double duration) override {
    // Gaps on a grid differ in their last digits. Taking them all as one step lets them share a
    // transition, whatever sequences came before.
    const double step = problem().time.step;
    if (std::abs(duration - step) < 1e-12 * step) duration = step;
    if (!transition_ || transition_->duration() != duration) {
      transition_.emplace(problem().dynamics, duration);
    }
    transition_->apply(belief());
  }

  std::optional<LinearTransition> transition_;
};

class ExtendedKalmanFilter final : public GaussianFilter {
 public:
  ExtendedKalmanFilter(const ClassicalSetup& setup, EkfOptions options)
      : GaussianFilter(setup), order_(options.order) {}

 private:
  void predict(double duration) override {
    const int substeps = substeps_for(duration);
    const double limit = integration().clamp;
    for (int n = 0; n < substeps; ++n) {
      order_ == 1 ? euler_step(duration / substeps) : midpoint_step(duration / substeps);
      for (double& x : belief().means.values()) x = std::clamp(x, -limit, limit);
    }
    // The linearised model sees only small deviations, however wide the covariance is.
    check_stability(euler_gain(problem().dynamics, duration / substeps, mean()));
  }

  // Both steps move the covariance by a congruence, which keeps it positive at any step size.
  void euler_step(double h) {
    auto& [means, covariance] = belief();
    const auto [drift, jacobian] = linearize_drift(problem().dynamics, mean());
    covariance = congruence(Matrix::identity(drift.rows()) + h * jacobian, covariance) +
                 h * diffusivity_at(problem().dynamics, mean());
    means = means + h * drift;
  }

  void midpoint_step(double h) {
    auto& [means, covariance] = belief();
    const Dynamics& dynamics = problem().dynamics;
    const Matrix middle = means + h / 2 * drift_at(dynamics, mean());
    const auto [drift, jacobian] = linearize_drift(dynamics, middle.values());
    const Matrix identity = Matrix::identity(drift.rows());
    const Matrix flow = identity + h * (jacobian * (identity + h / 2 * jacobian));
    const Matrix half_noise = h / 2 * diffusivity_at(dynamics, middle.values());
    covariance = congruence(flow, covariance + half_noise) + half_noise;
    means = means + h * drift;
  }

  int order_;
};

}  // namespace

std::unique_ptr<ClassicalFilter> make_kalman_filter(const ClassicalSetup& setup) {
  require_gaussian_likelihood(setup.problem, "kf");
  if (!setup.problem.is_linear_gaussian()) {
    throw InputError(fmt::format(
        "kf needs a linear model with a Gaussian prior, which {} is not; use ekf, enkf or pf",
        setup.problem.name));
  }
  return std::make_unique<KalmanFilter>(setup);
}

std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup,
                                                             EkfOptions options) {
  require_gaussian_likelihood(setup.problem, "ekf");
  return std::make_unique<ExtendedKalmanFilter>(setup, options);
}

}  // namespace ddf

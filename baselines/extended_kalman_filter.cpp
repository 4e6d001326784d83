// The extended Kalman filter.
#include <algorithm>
#include <memory>
#include <utility>
#include "baselines/filters.hpp"
#include "baselines/gaussian_filter.hpp"

namespace ddf {
namespace {

class ExtendedKalmanFilter final : public GaussianFilter {
 public:
  using GaussianFilter::GaussianFilter;

 private:
  void forecast(double from) override {
    const Transition steps = transition(from, estimate());
    const double limit = integration().clamp;
    auto& [means, covariance] = belief();
    LinearStep whole = is_smoothed() ? LinearStep::identity(problem().states()) : LinearStep();
    for (const Leg& leg : steps.across(path(), from, now(), {})) {
      for (int n = 0; n < leg.count; ++n) {
        LinearizedStep step = steps.linearize(path(), leg, n, mean());
        if (is_smoothed()) whole = whole.then({step.flow, step.mean, step.noise()});
        if (step.before.rows() > 0) covariance = std::move(covariance) + step.before;
        move_covariance(step.flow, step.after, covariance);
        means = std::move(step.mean);
        for (double& x : means.values()) x = std::clamp(x, -limit, limit);
      }
      // The linearised model sees only small deviations, however wide the covariance is.
      check_stability(leg, mean());
    }
    note_step(whole);
  }
};

Obstacle ekf_obstacle(const Problem& problem) {
  if (problem.traits().draws != MapDraws::kRough) return unless_gaussian_sensors(problem);
  return "needs a map that is smooth in normal(), without uniform(), poisson(), binomial() or "
         "gamma()";
}

Recipe read_ekf(Reader& reader, const Problem& /*problem*/) {
  int order = 2;
  reader.read("ekf.order", order, {1, 2});
  const auto integration = [order](Integration asked) {
    if (order == 2 && asked.stepping.scheme == TimeScheme::kEuler)
      asked.stepping.scheme = TimeScheme::kMidpoint;
    asked.free_scheme = asked.free_scheme && order == 2;
    asked.reach = 1e-3;
    return asked;
  };
  return {.make = make_extended_kalman_filter, .integration = integration};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup) {
  return std::make_unique<ExtendedKalmanFilter>(setup);
}

Method ekf_method() { return {"ekf", ekf_obstacle, read_ekf}; }

}  // namespace ddf

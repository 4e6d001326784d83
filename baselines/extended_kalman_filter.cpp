// The extended Kalman filter.
#include <algorithm>
#include <cmath>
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
    const bool repeats = problem().traits().linear_motion && !steps.is_timed(path()) &&
                         std::isinf(integration().clamp);
    LinearStep whole = is_smoothed() ? LinearStep::identity(problem().states()) : LinearStep();
    for (const Leg& leg : steps.across(path(), from, now(), {})) {
      if (repeats && leg.count > 1) {
        repeat_substep(steps, leg, whole);
      } else {
        for (int n = 0; n < leg.count; ++n) take_substep(steps, leg, n, whole);
      }
      // The linearised model sees only small deviations, however wide the covariance is.
      check_stability(leg, mean());
    }
    note_step(whole);
  }

  /// `whole` gathers the substeps for a smoother.
  void take_substep(const Transition& steps, const Leg& leg, int n, LinearStep& whole) {
    auto& [means, covariance] = belief();
    LinearizedStep step = steps.linearize(path(), leg, n, mean());
    if (is_smoothed()) whole = whole.then({step.flow, step.mean, step.noise()});
    if (step.before.rows() > 0) covariance = std::move(covariance) + step.before;
    move_covariance(step.flow, step.after, covariance);
    means = std::move(step.mean);
    for (double& x : means.values()) x = std::clamp(x, -integration().clamp, integration().clamp);
  }

  /// A linear model that ignores the time has one linearisation for the whole leg. It moves the
  /// offset from the first mean, which keeps the digits of a state far from zero.
  void repeat_substep(const Transition& steps, const Leg& leg, LinearStep& whole) {
    const LinearizedStep first = steps.linearize(path(), leg, 0, mean());
    const LinearStep step{first.flow, first.mean - belief().means, first.noise()};
    Belief offset{Matrix(problem().states(), 1), std::move(belief().covariance)};
    for (int n = 0; n < leg.count; ++n) {
      apply(step, offset);
      if (is_smoothed()) whole = whole.then(step);
    }
    belief() = {std::move(offset.means) + belief().means, std::move(offset.covariance)};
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

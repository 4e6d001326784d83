// The extended Kalman filter.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>
#include "baselines/filters.hpp"
#include "baselines/gaussian/gaussian_filter.hpp"
#include "models/domain.hpp"

namespace ddf {
namespace {

class ExtendedKalmanFilter final : public GaussianFilter {
 public:
  using GaussianFilter::GaussianFilter;

 private:
  void forecast(double from) override {
    try {
      cross_gap(from);
    } catch (const DomainError&) {
      throw;
    } catch (const BlowUp&) {
      blame_divergence();
      throw;
    }
  }

  /// The substeps move the covariance itself while that keeps its digits. Otherwise they gather the
  /// flow and the noise of the whole gap, which then move its square root.
  void cross_gap(double from) {
    const Transition steps = transition(from, estimate());
    const std::vector<Leg> legs = steps.across(path(), from, now(), {});
    if (state().try_move([&](Belief& belief) { follow(steps, legs, belief, nullptr); })) return;
    const Index d = problem().states();
    Belief certain{state().mean(), Matrix(d, d)};
    Matrix flow = Matrix::identity(d);
    follow(steps, legs, certain, &flow);
    state().move_to(std::move(certain.means), flow, certain.covariance);
  }

  /// A flow that is not null is multiplied by those of the substeps.
  void follow(const Transition& steps, const std::vector<Leg>& legs, Belief& belief, Matrix* flow) {
    const bool repeats = problem().traits().linear_motion && !steps.is_timed(path()) &&
                         std::isinf(integration().clamp);
    for (const Leg& leg : legs) {
      if (repeats && leg.count > 1) {
        repeat_substep(steps, leg, belief, flow);
      } else {
        for (int n = 0; n < leg.count; ++n) take_substep(steps, leg, n, belief, flow);
      }
      // The linearised model sees only small deviations, however wide the covariance is.
      check_stability(leg, std::as_const(belief.means).values());
    }
  }

  void take_substep(const Transition& steps, const Leg& leg, int n, Belief& belief, Matrix* flow) {
    auto& [means, covariance] = belief;
    LinearizedStep step = steps.linearize(path(), leg, n, std::as_const(means).values());
    if (flow != nullptr) *flow = step.flow * *flow;
    if (step.before.rows() > 0) covariance = std::move(covariance) + step.before;
    move_covariance(step.flow, step.after, covariance);
    means = std::move(step.mean);
    for (double& x : means.values()) x = std::clamp(x, -integration().clamp, integration().clamp);
  }

  /// A linear model that ignores the time has one linearisation for the whole leg. It moves the
  /// offset from the first mean, which keeps the digits of a state far from zero.
  void repeat_substep(const Transition& steps, const Leg& leg, Belief& belief, Matrix* flow) {
    const LinearizedStep first =
        steps.linearize(path(), leg, 0, std::as_const(belief.means).values());
    const LinearStep step{first.flow, first.mean - belief.means, first.noise()};
    Belief offset{Matrix(problem().states(), 1), std::move(belief.covariance)};
    for (int n = 0; n < leg.count; ++n) {
      apply(step, offset);
      if (flow != nullptr) *flow = step.matrix * *flow;
    }
    belief = {std::move(offset.means) + belief.means, std::move(offset.covariance)};
  }
};

Refusal ekf_refusal(const Problem& problem) {
  if (problem.traits().draws != MapDraws::kRough) return unless_gaussian_sensors(problem);
  return "needs a map that is smooth in normal(), without uniform(), poisson(), binomial() or "
         "gamma()";
}

Recipe read_ekf(Reader& reader, const Problem& /*problem*/) {
  int order = 2;
  reader.read("ekf.order", order, {1, 2});
  const auto integration = [order](Integration asked) {
    if (order == 1 && asked.free_scheme) asked.stepping = {TimeScheme::kEuler};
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

Method ekf_method() {
  return {.name = "ekf", .refusal = ekf_refusal, .read = read_ekf, .takes_exact_sensors = true};
}

}  // namespace ddf

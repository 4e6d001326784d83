// The Kalman filter and the extended Kalman filter, which differ only in their forecasts.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "baselines/extremes.hpp"
#include "baselines/filters.hpp"
#include "baselines/gaussian/gaussian_filter.hpp"
#include "models/domain.hpp"
#include "models/stepping/exact_transition.hpp"

namespace ddf {
namespace {

class KalmanFilter final : public GaussianFilter {
 public:
  explicit KalmanFilter(const ClassicalSetup& setup)
      : GaussianFilter(setup), exact_(setup.problem) {}

 private:
  void forecast(double from) override { state().move(exact_.across(path(), from, now())); }

  ExactTransition exact_;
};

class ExtendedKalmanFilter final : public GaussianFilter {
 public:
  using GaussianFilter::GaussianFilter;

 private:
  /// The substeps move the covariance itself while that keeps its digits. Otherwise they gather the
  /// flow and the noise of the whole gap, which then move its square root.
  void forecast(double from) override try {
    const Transition steps = transition(from, estimate());
    const std::vector<Subinterval> subintervals = steps.across(path(), from, now(), {});
    if (state().try_move([&](Belief& belief) { follow(steps, subintervals, belief, nullptr); }))
      return;
    const Index d = problem().states();
    Belief certain{state().mean(), Matrix(d, d)};
    Matrix flow = Matrix::identity(d);
    follow(steps, subintervals, certain, &flow);
    state().move_to(std::move(certain.means), flow, certain.covariance);
  } catch (const DomainError&) {
    throw;
  } catch (const BlowUp&) {
    blame_divergence();
    throw;
  }

  /// A flow that is not null is multiplied by those of the substeps.
  void follow(const Transition& steps, const std::vector<Subinterval>& subintervals, Belief& belief,
              Matrix* flow) {
    const bool repeats = problem().traits().linear_motion && !steps.is_timed(path()) &&
                         std::isinf(integration().clamp);
    for (const Subinterval& subinterval : subintervals) {
      if (repeats && subinterval.count > 1) {
        repeat_substep(steps, subinterval, belief, flow);
      } else {
        for (int n = 0; n < subinterval.count; ++n)
          take_substep(steps, subinterval, n, belief, flow);
      }
      // The linearised model sees only small deviations, however wide the covariance is.
      check_stability(subinterval, std::as_const(belief.means).values());
    }
  }

  void take_substep(const Transition& steps, const Subinterval& subinterval, int n, Belief& belief,
                    Matrix* flow) {
    auto& [means, covariance] = belief;
    LinearizedStep step = steps.linearize(path(), subinterval, n, std::as_const(means).values());
    if (flow != nullptr) *flow = step.flow * *flow;
    if (step.before.rows() > 0) covariance = std::move(covariance) + step.before;
    move_covariance(step.flow, step.after, covariance);
    means = std::move(step.mean);
    for (double& x : means.values()) x = std::clamp(x, -integration().clamp, integration().clamp);
  }

  /// A linear model that ignores the time has one linearisation for the whole subinterval. It moves
  /// the offset from the first mean, which keeps the digits of a state far from zero.
  void repeat_substep(const Transition& steps, const Subinterval& subinterval, Belief& belief,
                      Matrix* flow) {
    const LinearizedStep first =
        steps.linearize(path(), subinterval, 0, std::as_const(belief.means).values());
    const LinearStep step{first.flow, first.mean - belief.means, first.noise()};
    Belief offset{Matrix(problem().states(), 1), std::move(belief.covariance)};
    for (int n = 0; n < subinterval.count; ++n) {
      apply(step, offset);
      if (flow != nullptr) *flow = step.matrix * *flow;
    }
    belief = {std::move(offset.means) + belief.means, std::move(offset.covariance)};
  }
};

Refusal kf_refusal(const Problem& problem) {
  if (Refusal refusal = unless_gaussian_sensors(problem)) return refusal;
  if (problem.is_linear_gaussian()) return std::nullopt;
  return fmt::format(
      "needs a linear model with a Gaussian prior, which {} is not{}", problem.name,
      has_diffuse_start(problem) ? ", and the others need a finite prior.variance" : "");
}

Recipe read_kf(Reader& /*reader*/, const Problem& /*problem*/) {
  return {.make = [](const ClassicalSetup& setup) { return std::make_unique<KalmanFilter>(setup); },
          .integration = &Integration::fixed};
}

Recipe read_ekf(Reader& reader, const Problem& /*problem*/) {
  int order = 2;
  reader.read("ekf.order", order, {1, 2});
  const auto integration = [order](Integration asked) {
    if (order == 1 && asked.free_scheme) asked.stepping = {TimeScheme::kEuler};
    if (order == 2 && asked.stepping.scheme == TimeScheme::kEuler)
      asked.stepping.scheme = TimeScheme::kMidpoint;
    asked.free_scheme = asked.free_scheme && order == 2;
    asked.reach = 1e-3;  // It evaluates the model at the mean alone.
    return asked;
  };
  return {.make = make_extended_kalman_filter, .integration = integration};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup) {
  return std::make_unique<ExtendedKalmanFilter>(setup);
}

Refusal unless_smooth_gaussian(const Problem& problem) {
  if (problem.traits().draws != MapDraws::kRough) return unless_gaussian_sensors(problem);
  return "needs a map that is smooth in normal(), without uniform(), poisson(), binomial() or "
         "gamma()";
}

Method kf_method() {
  return {.name = "kf",
          .refusal = kf_refusal,
          .read = read_kf,
          .takes_diffuse_start = true,
          .takes_exact_sensors = true};
}

Method ekf_method() {
  return {.name = "ekf",
          .refusal = unless_smooth_gaussian,
          .read = read_ekf,
          .takes_exact_sensors = true};
}

}  // namespace ddf

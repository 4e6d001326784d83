// The classical Runge–Kutta rule with additive noise in its last two stages. Those have half of the
// weight, so the drift sees the mean and the mean square that a Brownian path has over the step.
// That gives weak order two from one normal number for each channel.
#include <cmath>
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

StepProgram build_noise_in_stages(StepBuilder& step) {
  return step.finish(
      step.runge_kutta(step.x, step.add(step.x, step.noise(step.x, Stage::kMiddle))));
}

/// The noise passes through the Jacobians of the last two stages.
LinearizedStep linearize_noise_in_stages(const ModelAt& at, const Matrix& mean, double h) {
  LinearizedStep step = runge_kutta_rules().linearize(at, mean, h);
  const Matrix middle = 0.5 * (mean + step.mean);
  const Matrix slopes = h * at(0.5).linearize_drift(middle.values()).jacobian;
  const Matrix response = near_identity(0.5, slopes * near_identity(1.0 / 3, slopes));
  step.before = {};
  step.after = congruence(response, h * at(0.5).diffusivity(middle.values()));
  return step;
}

/// A decaying mode settles at a variance that is tanh(λh/2) / (λh/2) times the true one. That error
/// is so small that it counts double, to cover the terms of a curved drift. Integrated noise is
/// summed by the midpoint rule, which has half the error of the trapezoidal rule of rk4.
double staged_noise_error(const StepRates& rates) {
  return 1 - std::tanh(rates.decay / 2) / (rates.decay / 2) +
         std::pow(rates.integration, 2) * std::sqrt(rates.integrated_share) / 8;
}

}  // namespace

SchemeRules stochastic_runge_kutta_rules() {
  return {.name = "srk4",
          .use = SchemeRules::Use::kByName,
          .order = 4,
          .cost = 3,  // It draws half as many numbers as rk4.
          .unless_additive = TimeScheme::kRungeKutta,
          .build = build_noise_in_stages,
          .linearize = linearize_noise_in_stages,
          .noise_error = staged_noise_error};
}

}  // namespace ddf

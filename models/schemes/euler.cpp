// The Euler–Maruyama scheme, x + μ h + σ ΔW, and its noise alone for a step that is split in parts.
#include <cmath>
#include <utility>
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

LinearizedStep linearize_euler(const ModelAt& at, const Matrix& mean, double h) {
  const LocalModel& model = at(0);
  auto [drift, jacobian] = model.linearize_drift(mean.values());
  return {.mean = h * std::move(drift) + mean,
          .flow = near_identity(h, std::move(jacobian)),
          .after = h * model.diffusivity(mean.values())};
}

/// A decaying mode settles at a variance that is 1 / (1 − λh/2) times the true one, and integrated
/// noise is summed by the rectangle rule.
double euler_noise_error(const StepRates& rates) {
  return 1 / std::sqrt(1 - rates.decay / 2) - 1 + rates.feedback / 4 +
         0.75 * rates.integration * rates.integrated_share;
}

}  // namespace

SchemeRules euler_rules() {
  return {.name = "euler",
          .use = SchemeRules::Use::kByName,
          .build = [](StepBuilder& step) { return step.finish_as_euler(step.model.terms.drift); },
          .linearize = linearize_euler,
          .noise_error = euler_noise_error};
}

SchemeRules noise_alone_rules() {
  return {.name = "noise", .build = [](StepBuilder& step) {
            return step.finish_as_euler(Terms(step.model.d, Graph::kZero));
          }};
}

}  // namespace ddf

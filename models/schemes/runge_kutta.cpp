// The classical Runge–Kutta rule for the drift between two half steps of the noise, which is
// Strang's splitting, and that rule alone for a step that is split in parts.
#include <array>
#include <cmath>
#include <utility>
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

StepProgram build_runge_kutta(StepBuilder& step) {
  const Terms start = step.half_noise(step.x, Stage::kStart);
  return step.finish(step.half_noise(step.runge_kutta(start, start), Stage::kEnd));
}

void add_scaled(Matrix& sum, double factor, const Matrix& a) {
  for (std::size_t at = 0; at < a.values().size(); ++at)
    sum.values()[at] += factor * a.values()[at];
}

LinearizedStep linearize_runge_kutta(const ModelAt& at, const Matrix& mean, double h) {
  constexpr std::array<std::pair<double, double>, 4> kSharesAndWeights{
      {{0, 1.0 / 6}, {0.5, 1.0 / 3}, {0.5, 1.0 / 3}, {1, 1.0 / 6}}};
  const Index d = mean.rows();
  LinearizedStep step{mean, Matrix::identity(d), h / 2 * at(0).diffusivity(mean.values())};
  Matrix slope(d, 1);
  Matrix tangent(d, d);  // The slope's derivative in the mean.
  for (const auto& [share, weight] : kSharesAndWeights) {
    const Matrix x = share * h * std::move(slope) + mean;
    auto [drift, jacobian] = at(share).linearize_drift(x.values());
    slope = std::move(drift);
    tangent = jacobian * near_identity(share * h, std::move(tangent));
    add_scaled(step.mean, weight * h, slope);
    add_scaled(step.flow, weight * h, tangent);
  }
  step.after = h / 2 * at(1).diffusivity(step.mean.values());
  return step;
}

/// A decaying mode settles at a variance that is λh coth λh times the true one, and integrated
/// noise is summed by the trapezoidal rule.
double split_noise_error(const StepRates& rates) {
  return std::sqrt(rates.decay / std::tanh(rates.decay)) - 1 + rates.feedback / 4 +
         std::pow(rates.integration, 2) * std::sqrt(rates.integrated_share) / 4;
}

}  // namespace

SchemeRules runge_kutta_rules() {
  return {.name = "rk4",
          .use = SchemeRules::Use::kCandidate,
          .order = 4,
          .cost = 4,
          .build = build_runge_kutta,
          .linearize = linearize_runge_kutta,
          .noise_error = split_noise_error};
}

SchemeRules drift_alone_rules() {
  return {.name = "drift",
          .build = [](StepBuilder& step) { return step.finish(step.runge_kutta(step.x, step.x)); }};
}

}  // namespace ddf

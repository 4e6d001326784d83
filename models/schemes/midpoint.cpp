// The midpoint rule for the drift, between two half steps of the noise. The extended Kalman filter
// takes it for time.scheme = "euler" unless ekf.order = 1, so it shows under that name.
#include <utility>
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

StepProgram build_midpoint(StepBuilder& step) {
  const Terms start = step.half_noise(step.x, Stage::kStart);
  const Terms middle = step.add(start, step.h(0.5), step.drift(start, Stage::kStart));
  const Terms end = step.add(start, step.h(), step.drift(middle, Stage::kMiddle));
  return step.finish(step.half_noise(end, Stage::kEnd));
}

LinearizedStep linearize_midpoint(const ModelAt& at, const Matrix& mean, double h) {
  const Matrix middle = h / 2 * at(0).drift(mean.values()) + mean;
  const LocalModel& model = at(0.5);
  auto [drift, jacobian] = model.linearize_drift(middle.values());
  const Matrix half_noise = h / 2 * model.diffusivity(middle.values());
  return {h * std::move(drift) + mean, near_identity(h, jacobian * near_identity(h / 2, jacobian)),
          half_noise, half_noise};
}

}  // namespace

SchemeRules midpoint_rules() {
  return {.name = "euler",
          .order = 2,
          .cost = 2,
          .build = build_midpoint,
          .linearize = linearize_midpoint,
          .noise_error = runge_kutta_rules().noise_error};
}

}  // namespace ddf

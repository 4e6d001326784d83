// A model in discrete time, whose substep is the map itself.
#include <utility>
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

LinearizedStep linearize_map(const ModelAt& at, const Matrix& mean, double /*h*/) {
  const LocalModel& model = at(0);
  auto [next, jacobian] = model.linearize_drift(mean.values());
  return {std::move(next), std::move(jacobian), {}, model.diffusivity(mean.values())};
}

}  // namespace

SchemeRules map_rules() {
  return {.name = "map",
          .build = [](StepBuilder& step) { return step.finish(step.model.next_state()); },
          .linearize = linearize_map};
}

}  // namespace ddf

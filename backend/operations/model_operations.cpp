#include "backend/operations/model_operations.hpp"

#include "core/base/error.hpp"
#include "models/formulas.hpp"

namespace ddf {

const StepProgram& program_of(const Substeps& steps) {
  return steps.program != nullptr ? *steps.program
                                  : formulas_of(steps.dynamics)->step(TimeScheme::kEuler);
}

RunProgram as_program(const Observe& op) {
  const Formulas& model = *formulas_of(op.dynamics);
  return {.program = &model.observe,
          .batch = {op.samples, 1},
          .dimension = model.states,
          .states = op.states,
          .value_rows = model.observed,
          .values = op.observed,
          .uniforms = op.uniforms};
}

RunProgram as_program(const ObserveBackward& op) {
  const Formulas& model = *formulas_of(op.dynamics);
  return {.program = &model.observe_backward,
          .batch = {op.samples, 1},
          .dimension = model.states,
          .states = op.states,
          .given_rows = model.observed,
          .given = op.observed_gradient,
          .gradient = op.state_gradient,
          .uniforms = op.uniforms};
}

RunProgram likelihood_energy(const Dynamics& dynamics, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient, Uniforms uniforms) {
  uniforms.precise = true;  // The terms of a log-likelihood often cancel.
  const Formulas& model = *formulas_of(dynamics);
  return {.program = gradient == nullptr ? &model.energy : &model.energy_gradient,
          .batch = batch,
          .dimension = model.states,
          .states = states,
          .given_rows = model.observed,
          .given = observations,
          .value_rows = 1,
          .values = energies,
          .accumulate = true,
          .offsets = offsets,
          .gradient = gradient,
          .uniforms = uniforms};
}

void require_draws(const Formulas& model) {
  if (!model.traits.needs_energy() || model.draw.outputs > 0) return;
  throw InputError(
      "simulating and training need observation.draw, which says how to draw from "
      "observation.log_likelihood; pf and grid filter without it");
}

RunProgram draw_observations(const Dynamics& dynamics, Index samples, const float* states,
                             const Draws& draws, float* observations, const Uniforms& uniforms) {
  const Formulas& model = *formulas_of(dynamics);
  require_draws(model);
  return {.program = &model.draw,
          .batch = {samples, 1},
          .dimension = model.states,
          .states = states,
          .normals = model.normals,
          .draws = draws,
          .value_rows = model.observed,
          .values = observations,
          .uniforms = uniforms};
}

}  // namespace ddf

#include "backend/operations/model_operations.hpp"

#include "core/base/error.hpp"
#include "models/formulas.hpp"

namespace ddf {

RunProgram observe_states(const Formulas& model, Index samples, const float* states,
                          float* observed, const Uniforms& uniforms) {
  return {.program = &model.observe,
          .batch = {samples, 1},
          .dimension = model.states,
          .states = states,
          .value_rows = model.observed,
          .values = observed,
          .uniforms = uniforms};
}

RunProgram observe_backward(const Formulas& model, Index samples, const float* states,
                            const float* observed_gradient, float* state_gradient,
                            const Uniforms& uniforms) {
  return {.program = &model.observe_backward,
          .batch = {samples, 1},
          .dimension = model.states,
          .states = states,
          .given_rows = model.observed,
          .given = observed_gradient,
          .gradient = state_gradient,
          .uniforms = uniforms};
}

RunProgram likelihood_energy(const Formulas& model, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient, Uniforms uniforms) {
  uniforms.precise = true;  // The terms of a log-likelihood often cancel.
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

RunProgram draw_observations(const Formulas& model, Index samples, const float* states,
                             const Draws& draws, float* observations, const Uniforms& uniforms) {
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

#include "backend/model_operations.hpp"

#include "core/error.hpp"
#include "models/formulas.hpp"

namespace ddf {

RunProgram as_program(const Observe& op) {
  const Formulas& model = *formulas_of(op.dynamics);
  return {.program = &model.observe,
          .batch = {op.samples, 1},
          .dimension = model.states,
          .states = op.states,
          .value_rows = model.observed,
          .values = op.observed};
}

RunProgram as_program(const ObserveBackward& op) {
  const Formulas& model = *formulas_of(op.dynamics);
  return {.program = &model.observe_backward,
          .batch = {op.samples, 1},
          .dimension = model.states,
          .states = op.states,
          .given_rows = model.observed,
          .given = op.observed_gradient,
          .gradient = op.state_gradient};
}

RunProgram likelihood_energy(const Dynamics& dynamics, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient) {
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
          .gradient = gradient};
}

RunProgram draw_observations(const Dynamics& dynamics, Index samples, const float* states,
                             const Draws& draws, float* observations) {
  const Formulas& model = *formulas_of(dynamics);
  if (model.draw.outputs == 0) {
    throw InputError(
        "simulating and training need observation.draw, which says how to draw from "
        "observation.log_likelihood; pf and grid filter without it");
  }
  return {.program = &model.draw,
          .batch = {samples, 1},
          .dimension = model.states,
          .states = states,
          .normals = model.normals,
          .draws = draws,
          .value_rows = model.observed,
          .values = observations};
}

}  // namespace ddf

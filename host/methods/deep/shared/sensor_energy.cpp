#include "host/methods/deep/shared/sensor_energy.hpp"

#include "models/input_path.hpp"
#include "models/local.hpp"

namespace ddf {

void SensorEnergy::add(Operations& list, int k, const EnergyArrays& at, const float* observations,
                       const float* offsets) {
  const bool with_gradient = at.gradient != nullptr;
  const Formulas& model = *problem_.formulas;
  const Context context = InputPath(problem_).at(problem_.time.time(k));
  if (model.traits.needs_energy()) {
    list.emplace_back(likelihood_energy(
        model, at.batch, at.points, observations, offsets, at.values, at.gradient,
        uniforms_.at(with_gradient ? model.energy_gradient : model.energy, context)));
    return;
  }
  if (model.traits.noise == SensorNoise::kTimed) {
    noise_.assign({{std::vector<double>(model.observed),
                    LocalModel(problem_, context).noise(std::vector<double>(model.states))}});
  }
  const Index samples = at.batch.samples();
  expected_.reserve(model.observed * samples);
  if (with_gradient) expected_gradient_.reserve(model.observed * samples);
  const bool has_angles = !model.traits.periods.empty();
  if (has_angles) {
    list.emplace_back(RunProgram{.program = &model.residual,
                                 .batch = at.batch,
                                 .dimension = model.states,
                                 .states = at.points,
                                 .given_rows = model.observed,
                                 .given = observations,
                                 .value_rows = model.observed,
                                 .values = expected_.data(),
                                 .uniforms = uniforms_.at(model.residual, context)});
  } else {
    list.emplace_back(observe_states(model, samples, at.points, expected_.data(),
                                     uniforms_.at(model.observe, context)));
  }
  list.emplace_back(
      GaussianEnergy{.gaussians = noise_.mixture(has_angles ? nullptr : observations),
                     .batch = at.batch,
                     .points = expected_.data(),
                     .energies = at.values,
                     .accumulate = true,
                     .offsets = offsets,
                     .gradient = with_gradient ? expected_gradient_.data() : nullptr});
  if (!with_gradient) return;
  list.emplace_back(observe_backward(model, samples, at.points, expected_gradient_.data(),
                                     at.gradient,
                                     backward_uniforms_.at(model.observe_backward, context)));
}

}  // namespace ddf

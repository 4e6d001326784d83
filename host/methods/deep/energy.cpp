#include "host/methods/deep/energy.hpp"
#include "models/input_path.hpp"
#include "models/local.hpp"

namespace ddf {

Energy::Energy(Backend& backend, const Config& config, NetworkPass::Use use)
    : problem_(config.problem),
      with_gradient_(use == NetworkPass::Use::kWithGradients),
      network_(backend, value_architecture(config), use),
      prior_(backend, problem_.prior),
      noise_(backend, {{std::vector<double>(problem_.observed()), problem_.noise}}),
      expected_(backend, 0),
      ones_(backend, 0),
      gradient_(backend, 0),
      expected_gradient_(backend, 0),
      uniforms_(backend, problem_),
      backward_uniforms_(backend, problem_) {}

void Energy::start(Batch batch, const float* points) {
  batch_ = batch;
  points_ = points;
  const Index samples = batch.samples();
  values().reserve(samples);
  expected_.reserve(problem_.observed() * samples);
  if (!with_gradient_ || samples <= ones_.size()) return;
  gradient_.reserve(problem_.states() * samples);
  expected_gradient_.reserve(problem_.observed() * samples);
  ones_.reserve(samples);
  ones_.upload(std::vector<float>(samples, 1));
}

void Energy::prior(Operations& list, Batch batch, const float* points) {
  start(batch, points);
  list.emplace_back(GaussianEnergy{.gaussians = prior_.mixture(),
                                   .batch = batch,
                                   .points = points,
                                   .energies = values().data(),
                                   .gradient = gradient()});
}

void Energy::prediction(Operations& list, const BoundNetworks& network, Batch batch,
                        const float* points) {
  start(batch, points);
  network_.forward(list, network, batch, points);
  if (with_gradient_) network_.input_gradient(list, ones_.data(), gradient());
}

void Energy::likelihood(Operations& list, int k, const float* observations, const float* offsets) {
  const Formulas& model = *problem_.formulas;
  const Context context = InputPath(problem_).at(problem_.time.time(k));
  if (model.traits.needs_energy()) {
    list.emplace_back(likelihood_energy(
        problem_.dynamics, batch_, points_, observations, offsets, values().data(), gradient(),
        uniforms_.at(with_gradient_ ? model.energy_gradient : model.energy, context)));
    return;
  }
  if (model.traits.noise == SensorNoise::kTimed) {
    noise_.assign({{std::vector<double>(model.observed),
                    LocalModel(problem_, context).noise(std::vector<double>(model.states))}});
  }
  const Index samples = batch_.samples();
  const bool has_angles = !model.traits.periods.empty();
  if (has_angles) {
    list.emplace_back(RunProgram{.program = &model.residual,
                                 .batch = batch_,
                                 .dimension = model.states,
                                 .states = points_,
                                 .given_rows = model.observed,
                                 .given = observations,
                                 .value_rows = model.observed,
                                 .values = expected_.data(),
                                 .uniforms = uniforms_.at(model.residual, context)});
  } else {
    list.emplace_back(Observe{problem_.dynamics, samples, points_, expected_.data(),
                              uniforms_.at(model.observe, context)});
  }
  list.emplace_back(
      GaussianEnergy{.gaussians = noise_.mixture(has_angles ? nullptr : observations),
                     .batch = batch_,
                     .points = expected_.data(),
                     .energies = values().data(),
                     .accumulate = true,
                     .offsets = offsets,
                     .gradient = with_gradient_ ? expected_gradient_.data() : nullptr});
  if (!with_gradient_) return;
  list.emplace_back(ObserveBackward{problem_.dynamics, samples, points_, expected_gradient_.data(),
                                    gradient(),
                                    backward_uniforms_.at(model.observe_backward, context)});
}

}  // namespace ddf

#include "host/methods/deep/energy.hpp"

namespace ddf {

Energy::Energy(Backend& backend, const Config& config, NetworkPass::Use use)
    : problem_(config.problem),
      with_gradient_(use == NetworkPass::Use::kWithGradients),
      network_(backend, value_architecture(config), use),
      prior_(backend, problem_.prior),
      noise_(backend, {problem_.observation_noise()}),
      expected_(backend, 0),
      ones_(backend, 0),
      gradient_(backend, 0),
      expected_gradient_(backend, 0) {}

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

void Energy::likelihood(Operations& list, const float* observations, const float* offsets) {
  if (!has_gaussian_likelihood(problem_.dynamics)) {
    list.emplace_back(likelihood_energy(problem_.dynamics, batch_, points_, observations, offsets,
                                        values().data(), gradient()));
    return;
  }
  const Index samples = batch_.samples();
  list.emplace_back(Observe{problem_.dynamics, samples, points_, expected_.data()});
  list.emplace_back(
      GaussianEnergy{.gaussians = noise_.mixture(observations),
                     .batch = batch_,
                     .points = expected_.data(),
                     .energies = values().data(),
                     .accumulate = true,
                     .offsets = offsets,
                     .gradient = with_gradient_ ? expected_gradient_.data() : nullptr});
  if (!with_gradient_) return;
  list.emplace_back(
      ObserveBackward{problem_.dynamics, samples, points_, expected_gradient_.data(), gradient()});
}

}  // namespace ddf

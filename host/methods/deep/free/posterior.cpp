#include "host/methods/deep/free/posterior.hpp"

#include "core/base/layout.hpp"

namespace ddf {

Posterior::Posterior(Backend& backend, const Config& config, const Climatology& climatology,
                     Index samples)
    : backend_(backend),
      problem_(config.problem),
      state_scalings_(Scalings::of_states(backend, problem_, climatology)),
      observation_scalings_(Scalings::of_observations(backend, problem_, climatology)),
      integrator_(backend, config, climatology, samples),
      energy_(backend, config, Passes::kForward),
      with_gradient_(backend, config, Passes::kBoth) {}

void Posterior::restart(SequenceRange sequences, std::uint32_t series) {
  members_ = sequences.count;
  observed_ = 0;
  observations_.reserve(members_ * problem_.time.count * problem_.observed());
  integrator_.restart(sequences, series);
}

void Posterior::observe(std::span<const double> observations) {
  ++observed_;
  observations_.upload(transpose_as<float>(observations, members_),
                       first_row() * std::ssize(observations));
  integrator_.observe(observations);
}

History Posterior::history() const {
  const int m = problem_.observed();
  return {observed_, m, members_, observations_.data() + first_row() * m * members_,
          observation_scalings_.from(first_row())};
}

void Posterior::predict(Energy& energy, const float* network, Batch batch, const float* points) {
  Operations list;
  energy.prediction(list, {network, state_scalings_.from(observed_), history().without_newest()},
                    batch, points);
  run_all(backend_, list);
}

void Posterior::add_likelihood(Energy& energy) {
  Operations list;
  energy.likelihood(list, observed_, history().values, nullptr);
  run_all(backend_, list);
}

Posterior::Constants Posterior::normalize(const float* network, bool with_prediction) {
  const Phase phase(backend_, "normalize");
  for (int round = 0; round < integrator_.rounds(); ++round) {
    predict(with_gradient_, network, integrator_.probes(), integrator_.probe(round));
    add_likelihood(with_gradient_);
    integrator_.refit(with_gradient_.gradient());
  }
  const Batch batch = integrator_.batch();
  predict(energy_, network, batch, integrator_.place().values);
  Constants constants;
  if (with_prediction && integrator_.covers_prediction()) {
    scratch_.reserve(batch.samples());
    backend_.copy(scratch_.data(), energy_.values().data(), batch.samples() * sizeof(float));
    constants.log_predictions = integrator_.integrate(scratch_.data()).log_sums;
  }
  add_likelihood(energy_);
  constants.posterior = integrator_.integrate(energy_.values().data());
  return constants;
}

std::vector<float> Posterior::energies(const float* network, std::span<const double> points) {
  const Phase phase(backend_, "density");
  const Index samples = std::ssize(points) / problem_.states();
  scratch_.reserve(std::ssize(points));
  scratch_.upload(transpose_as<float>(points, samples));
  predict(energy_, network, {members_, samples / members_}, scratch_.data());
  add_likelihood(energy_);
  return energy_.values().download(0, samples);
}

}  // namespace ddf

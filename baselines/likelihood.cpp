#include "baselines/likelihood.hpp"

#include "core/layout.hpp"

namespace ddf {

Likelihood::Likelihood(Backend& backend, const Problem& problem)
    : backend_(backend),
      problem_(problem),
      guard_(backend, problem),
      noise_(backend),
      observations_(backend, problem.observed()) {}

void Likelihood::add_energies(const Present& present, double time, const Sample& sample) {
  if (present.indices.empty()) return;
  const Batch batch{1, sample.count};
  if (!has_gaussian_likelihood(problem_.dynamics)) {
    observations_.upload(to_floats(present.among(problem_.observed())));
    guard_.run(likelihood_energy(problem_.dynamics, batch, sample.states, observations_.data(),
                                 nullptr, sample.energies, nullptr),
               time);
    return;
  }
  Gaussian around = problem_.observation_noise();
  for (std::size_t j = 0; j < present.indices.size(); ++j) {
    around.mean[present.indices[j]] = present.values[j];
  }
  noise_.assign_marginal(around, present.indices);
  guard_.run(Observe{problem_.dynamics, sample.count, sample.states, sample.spare}, time);
  backend_.run(GaussianEnergy{.gaussians = noise_.mixture(),
                              .batch = batch,
                              .points = sample.spare,
                              .energies = sample.energies,
                              .accumulate = true});
}

}  // namespace ddf

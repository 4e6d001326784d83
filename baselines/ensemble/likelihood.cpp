#include "baselines/ensemble/likelihood.hpp"

#include <cmath>

namespace ddf {

std::vector<double> expected_observations(ModelRunner& runner, const Problem& problem,
                                          const LocalModel& model, const Present& present,
                                          const Cloud& cloud, std::span<const double> variances,
                                          float* values) {
  // Floats resolve the noise of an observation up to so many of its deviations.
  constexpr double kLargestPlainObservation = 1024;
  bool plain = cloud.origin.empty() && problem.traits().periods.empty();
  for (std::size_t k = 0; k < present.indices.size(); ++k) {
    const int j = present.indices[k];
    plain =
        plain && std::abs(present.values[k]) <= kLargestPlainObservation * std::sqrt(variances[j]);
  }
  if (plain) {
    runner.observe({&model.context(), 1}, cloud, values);
    return present.values;
  }
  runner.residuals(model.context(), cloud, present.among(problem.observed()), values);
  return std::vector<double>(present.values.size());
}

double Likelihood::add_energies(const Present& present, const LocalModel& model,
                                const Sample& sample) {
  constexpr double kLargestPlainEnergy = 1e3;
  targets_.clear();
  if (present.indices.empty()) return 0;
  if (problem_.traits().needs_energy()) {
    const std::vector<double> observations = present.among(problem_.observed());
    const double central =
        problem_.formulas->energy(model.context(), sample.centre, observations).front();
    // Users leave constants out of a log-likelihood, or put large ones in.
    const bool is_constant = std::abs(central) > kLargestPlainEnergy && std::abs(central) < 1e15 &&
                             !problem_.traits().gaussian_sensors();
    runner_.add_energies(
        model.context(), sample.cloud, observations,
        {sample.energies, is_constant ? central : 0, sample.accumulate, sample.checked});
    return is_constant ? central : 0;
  }
  Gaussian around{std::vector<double>(problem_.observed()), model.noise(sample.centre)};
  targets_ = expected_observations(runner_, problem_, model, present, sample.cloud,
                                   around.covariance.diagonal_entries(), sample.spare);
  for (std::size_t k = 0; k < targets_.size(); ++k) around.mean[present.indices[k]] = targets_[k];
  noise_.assign_marginal(around, present.indices);
  backend_.run(GaussianEnergy{.gaussians = noise_.mixture(),
                              .batch = {1, sample.cloud.samples},
                              .points = sample.spare,
                              .energies = sample.energies,
                              .accumulate = sample.accumulate});
  return 0;
}

}  // namespace ddf

#include "baselines/partial/partial_filter.hpp"

#include <span>
#include <vector>

namespace ddf {

Recipe best_recipe(Reader& reader, const Problem& problem, bool observes) {
  for (const Method& exact : {kf_method(), grid_method()}) {
    if (!exact.refusal(problem)) return exact.read(reader, problem);
  }
  const Index members = enkf_method().read(reader, problem).samples;
  const bool weighs = observes && !problem.traits().gaussian_sensors();
  // One Gaussian of all states would cost their square, and more.
  const EnsembleDensity density = !observes && problem.states() > kLargestGaussianBlock
                                      ? EnsembleDensity::kTapered
                                      : EnsembleDensity::kGaussian;
  const auto make = [members, weighs, density](const ClassicalSetup& setup) {
    return weighs ? make_particle_filter(setup, {members})
                  : make_ensemble_kalman_filter(setup, {.members = members, .density = density});
  };
  return {make, members};
}

std::vector<Estimate> PartialFilter::estimates() {
  std::vector<Estimate> all = inner_->estimates();
  all.front().log_evidence.reset();
  adopt_warnings(*inner_);
  return all;
}

std::vector<double> PartialFilter::log_density(std::span<const double> points) {
  std::vector<double> values = inner_->log_density(points);
  adopt_warnings(*inner_);
  return values;
}

}  // namespace ddf

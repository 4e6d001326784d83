#include <cmath>

#include "backend/gaussian_set.hpp"
#include "host/methods/deep/free/integrator.hpp"
#include "host/simulation/sequences.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

constexpr float kLogConstant = -700;  // Far below what a float or its square could hold.
constexpr int kSequences = 2;

/// The exact posteriors after one observation of independent Ornstein–Uhlenbeck processes.
Mixture exact_posteriors(const Problem& problem, const std::vector<Sequence>& sequences) {
  const double before = 0.5 + 0.5 * std::exp(-0.2);
  const double gain = before / (before + problem.noise(0, 0));
  Mixture posteriors;
  for (const Sequence& sequence : sequences) {
    const Matrix mean = gain * Matrix::column(sequence.observations);
    posteriors.push_back({mean.values(), (1 - gain) * before * Matrix::identity(problem.states())});
  }
  return posteriors;
}

void check_constant(const Config& config) {
  const Problem& problem = config.problem;
  const auto backend = cpu().make_backend(2);
  const std::vector<Sequence> sequences =
      simulate(*backend, problem, {.stepping = {.substeps = 1}}, {0, kSequences});
  const Mixture posteriors = exact_posteriors(problem, sequences);
  const Climatology climatology = simulate_climatology(*backend, problem, {}, {.substeps = 4});
  Integrator integrator(*backend, config, climatology, 4096);
  integrator.restart({0, kSequences}, 0);
  std::vector<double> observations = sequences[0].observations;
  observations.insert(observations.end(), sequences[1].observations.begin(),
                      sequences[1].observations.end());
  integrator.observe(observations);

  const GaussianSet targets(*backend, posteriors);
  Buffer<float> slopes(*backend, (problem.states() + 1) * integrator.probes().samples());
  for (int round = 0; round < integrator.rounds(); ++round) {
    float* gradients = slopes.data() + integrator.probes().samples();
    backend->run(GaussianEnergy{.gaussians = targets.one_per_group(),
                                .batch = integrator.probes(),
                                .points = integrator.probe(round),
                                .energies = slopes.data(),
                                .gradient = gradients});
    integrator.refit(gradients);
  }
  const Buffer<float> offsets(*backend, std::vector<float>(kSequences, -kLogConstant));
  Buffer<float> energies(*backend, integrator.batch().samples());
  backend->run(GaussianEnergy{.gaussians = targets.one_per_group(),
                              .batch = integrator.batch(),
                              .points = integrator.place().values,
                              .energies = energies.data(),
                              .offsets = offsets.data()});
  const WeightSums sums = integrator.integrate(energies.data());
  const MeanAndVariance moments = integrator.moments();
  for (std::size_t s = 0; s < kSequences; ++s) {
    const bool quadrature = config.settings.normalizer.method == NormalizerMethod::kQuadrature;
    const double allowance = quadrature ? 1e-4 : 4 / std::sqrt(sums.effective_sizes[s]);
    CHECK(sums.effective_sizes[s] > 400);
    CHECK(std::abs(sums.log_sums[s] - kLogConstant) < allowance);
    CHECK(std::abs(moments.means[s * problem.states()] - posteriors[s].mean[0]) < allowance);
    CHECK(std::abs(moments.variances[s * problem.states()] - posteriors[s].covariance(0, 0)) <
          2 * allowance);
  }
}

TEST_CASE("each normaliser finds a Gaussian's constant and moments") {
  for (const int d : {1, 10, 100}) {
    for (const std::string method : {"quad", "i-ekf", "i-enkf", "i-g"}) {
      if (method == "quad" && d > 1) continue;
      INFO(method, " in ", d, " dimensions");
      // A proposal that ignores the observations can only follow those that say little.
      const int variance = method == "i-g" ? 4 * d : 1;
      check_constant(configured("ou-1", {"model.dimension=" + std::to_string(d), "time.count=1",
                                         "normalizer.method=" + method,
                                         "normalizer = {members=20000, substeps=4, rounds=0}",
                                         "observation.variance=" + std::to_string(variance)}));
    }
  }
}

TEST_CASE("refitting takes a proposal to a Gaussian that it had missed altogether") {
  for (const std::string d : {"1", "10", "100"}) {
    INFO(d, " dimensions");
    check_constant(
        configured("ou-1", {"model.dimension=" + d, "time.count=1", "observation.variance=0.01",
                            "normalizer = {method='i-g', rounds=2}"}));
  }
}

TEST_CASE("a collapsed normaliser is warned of") {
  const Config config =
      tiny("lorenz96-20", {"normalizer = {method='i-g', rounds=0}", "observation.variance=0.01"});
  const Sequence sequence =
      simulate(*cpu().make_backend(1), config.problem, {.stepping = {.substeps = 32}}, {0, 1})
          .front();
  const Filtered result = filtered({"model", trained(config)}, sequence);
  CHECK(*result.estimates[0].ess < 10);
  CHECK(contains(result.warnings, "t = 0.1: the normaliser collapsed"));
}

}  // namespace
}  // namespace ddf::test

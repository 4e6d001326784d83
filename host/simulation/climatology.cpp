#include "host/simulation/climatology.hpp"

#include <algorithm>
#include <cmath>

#include "backend/sample_statistics.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf {
namespace {

/// Quadrature takes its range from the extremes, so one dimension looks further into the tails.
Index free_run_size(const Problem& problem) { return problem.states() == 1 ? 32768 : 4096; }

class FreeRun {
 public:
  FreeRun(Backend& backend, const Problem& problem, const Mixture& prior, Seed seed, int substeps)
      : problem_(problem),
        simulator_(backend, problem, prior, free_run_size(problem), substeps),
        statistics_(backend),
        observations_(backend, problem.observed() * simulator_.count()) {
    simulator_.restart({{seed.value, Purpose::kClimateNoise},
                        Purpose::kClimatePrior,
                        Purpose::kClimateObservation});
  }

  void advance() { simulator_.advance(); }
  void add_states(Spreads& spreads) {
    add({problem_.states(), simulator_.states().data()}, spreads);
  }

  void add_observations(Spreads& spreads) {
    simulator_.observe(observations_.data());
    add({problem_.observed(), observations_.data()}, spreads);
  }

  void add_extremes(Climatology& climatology) const {
    const Index count = simulator_.count();
    for (int i = 0; i < problem_.states(); ++i) {
      const auto [least, most] =
          std::ranges::minmax(simulator_.states().download(i * count, count));
      climatology.lower.push_back(least);
      climatology.upper.push_back(most);
    }
  }

 private:
  void add(Rows rows, Spreads& spreads) {
    const auto [means, variances] = statistics_.moments({1, simulator_.count()}, rows, nullptr);
    for (int i = 0; i < rows.count; ++i) {
      if (!std::isfinite(variances[i]))
        throw_unstable(problem_, simulator_.interval(), "train.substeps");
      spreads.mean.push_back(means[i]);
      spreads.sd.push_back(std::max({std::sqrt(variances[i]), 1e-6 * std::abs(means[i]), 1e-15}));
    }
  }

  const Problem& problem_;
  Simulator simulator_;
  SampleStatistics statistics_;
  Buffer<float> observations_;
};

}  // namespace

Climatology simulate_climatology(Backend& backend, const Problem& problem, Seed seed,
                                 int substeps) {
  const Phase phase(backend, "climatology");
  Climatology climatology;
  FreeRun paths(backend, problem, problem.path_prior, seed, substeps);
  FreeRun signal(backend, problem, problem.prior, seed, substeps);
  for (int k = 0; k <= problem.time.count; ++k) {
    if (k > 0) {
      paths.advance();
      signal.advance();
      signal.add_observations(climatology.observations);
    }
    paths.add_states(climatology.paths);
    signal.add_states(climatology.signal);
    signal.add_extremes(climatology);
  }
  return climatology;
}

}  // namespace ddf

#include "host/simulation/climatology.hpp"

#include <algorithm>
#include <cmath>

#include <ranges>
#include <utility>
#include <vector>
#include "backend/sample_statistics.hpp"
#include "core/base/statistics.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf {
namespace {

/// Quadrature takes its range from the extremes, so one dimension looks further into the tails.
Index free_run_size(const Problem& problem) { return problem.states() == 1 ? 32768 : 4096; }

class FreeRun {
 public:
  FreeRun(Backend& backend, const Problem& problem, const Mixture& prior, Seed seed,
          Stepping stepping)
      : problem_(problem),
        simulator_(backend, problem, prior, free_run_size(problem), stepping,
                   pool_sharing(free_run_size(problem))),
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

  /// Adds the last step's changes of the observations, after add_observations. They only set a
  /// threshold, for which a few hundred runs are enough.
  void add_jumps(std::vector<double>& jumps) {
    constexpr Index kRuns = 256;
    const Index m = problem_.observed();
    jumps.resize(m);
    earlier_.resize(m);
    for (Index j = 0; j < m; ++j) {
      std::vector<float> latest = observations_.download(j * simulator_.count(), kRuns);
      double square = jumps[j] * jumps[j];
      for (std::size_t s = 0; s < earlier_[j].size(); ++s) {
        square += std::pow(wrapped(latest[s] - earlier_[j][s],
                                   problem_.traits().period(static_cast<int>(j))),
                           2) /
                  (kRuns * (problem_.time.count - 1.0));
      }
      jumps[j] = std::sqrt(square);
      earlier_[j] = std::move(latest);
    }
  }

  /// The forcings are sampled at the rows and between them.
  Spreads forcings() const {
    constexpr int kPerInterval = 7;
    const Program& program = problem_.formulas->forcings;
    if (program.outputs == 0) return {};
    std::vector<std::vector<double>> seen(program.outputs);
    for (const InputPath& path : simulator_.paths() | std::views::take(64)) {
      for (int n = 0; n <= kPerInterval * problem_.time.count; ++n) {
        const int k = n / kPerInterval;
        const double time = std::lerp(problem_.time.time(k), problem_.time.time(k + 1),
                                      1.0 * (n % kPerInterval) / kPerInterval);
        const std::vector<double> values = program(path.at(time), {});
        for (int j = 0; j < program.outputs; ++j)
          seen[j].push_back(std::isfinite(values[j]) ? values[j] : 0);
      }
    }
    Spreads spreads;
    for (const std::vector<double>& values : seen) {
      spreads.mean.push_back(mean_of(values));
      spreads.sd.push_back(std::max(standard_error(values) * std::sqrt(values.size()),
                                    1e-9 * std::abs(spreads.mean.back()) + 1e-30));
    }
    return spreads;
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
  std::vector<std::vector<float>> earlier_;
};

}  // namespace

Climatology simulate_climatology(Backend& backend, const Problem& problem, Seed seed,
                                 Stepping stepping) {
  const Phase phase(backend, "climatology");
  Climatology climatology;
  FreeRun paths(backend, problem, problem.path_prior, seed, stepping);
  FreeRun signal(backend, problem, problem.prior, seed, stepping);
  for (int k = 0; k <= problem.time.count; ++k) {
    if (k > 0) {
      paths.advance();
      signal.advance();
      signal.add_observations(climatology.observations);
      signal.add_jumps(climatology.jumps);
    }
    paths.add_states(climatology.paths);
    signal.add_states(climatology.signal);
    signal.add_extremes(climatology);
  }
  climatology.forcings = signal.forcings();
  return climatology;
}

}  // namespace ddf

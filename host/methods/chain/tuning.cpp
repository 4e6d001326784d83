#include <algorithm>
#include <cmath>

#include "host/methods/chain/chain.hpp"
#include "host/methods/chain/graph.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {

bool chain_wins(const Problem& problem, const Settings& settings) {
  return !settings.is_splitting() && problem.states() > 4;
}

namespace {

/// So many, over d, within bounds: work is counted in sites.
Index per_state(const Problem& problem, Index sites, Index least, Index most) {
  return std::clamp(sites / problem.states(), least, most);
}

void tune_nonlinear_chain(const Problem& problem, Settings& settings) {
  settings.network.components = 2;
  settings.network.width = 32;
  settings.train.steps = 4000;
  settings.train.pool = per_state(problem, 200'000, 256, 4096);
  settings.normalizer.samples = per_state(problem, 38'400, 384, 2048);
  settings.normalizer.forecast_samples = per_state(problem, 25'600, 256, 512);
}

/// Shorter rings wrap round within the reach of their errors, and are better learned as they are.
constexpr int kLongestShortRing = 16;

// Shared weights see enough sites to repay a larger network. The residual's square pulls a chain
// wider by a share that falls with the ring's length, so it trains on about 200 sites.
void tune_long_ring(const Problem& problem, Settings& settings) {
  const Index intervals = std::clamp(problem.time.count, 10, 30);
  settings.network.components = 3;
  settings.network.width = 64;
  TrainSettings& train = settings.train;
  train.laps = static_cast<int>(std::max(std::lround(200.0 / problem.states()), 1L));
  train.groups = per_state(problem, 1600 / train.laps, 2, 8);
  train.steps = 120'000 / intervals;
  train.pool = per_state(problem, 3'600'000 / intervals, 256, 32'768);
  settings.normalizer.samples = per_state(problem, 25'600, 256, 2048);
  settings.normalizer.forecast_samples = 384;
}

// The regressions are nearly all that there is to know, so particles count for more than steps.
void tune_linear_chain(const Problem& problem, Settings& settings) {
  settings.network.width = 16;
  settings.train.steps = per_state(problem, 24'000, 600, 2400);
  settings.train.pool = per_state(problem, 25'600, 128, 1024);
  settings.normalizer.samples = 2048;
  settings.normalizer.forecast_samples = 1024;
}

}  // namespace

void tune_chain(const Problem& problem, Settings& settings) {
  NetworkSettings& network = settings.network;
  TrainSettings& train = settings.train;
  network.lattice = lattice_cells(problem) > 1;
  train.groups =
      problem.states() > 100 ? per_state(problem, 1600, 2, 16) : per_state(problem, 640, 16, 64);
  if (problem.is_linear_gaussian()) {
    tune_linear_chain(problem, settings);
  } else if (network.lattice && problem.states() > kLongestShortRing) {
    tune_long_ring(problem, settings);
  } else {
    tune_nonlinear_chain(problem, settings);
  }
  network.predecessors = has_links(problem) ? 12 : 1;
  network.gradient_width = 16;
  network.depth = 2;

  train.paths = PathKind::kSignal;
  // The fastest mode's variance is then off by 4 % at most.
  train.substeps = static_cast<int>(std::clamp(std::ceil(2 * stiffness(problem)), 2.0, 128.0));
  train.batch = 4 * train.groups;
  train.first_factor = 1;
  train.refresh = 1'000'000;
  train.rate = 3e-3;
  train.warm_up = 0.02;
  train.clip = 30;
  if (settings.is_splitting()) {
    train.substeps *= 2;
    train.steps = std::max<Index>(train.steps / train.substeps, 100);
  }
  settings.normalizer.method = NormalizerMethod::kSites;
  settings.normalizer.train_samples = 128;
}

}  // namespace ddf

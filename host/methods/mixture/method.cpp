// The mixture filter's defaults, which follow from a problem's size and structure alone.
#include <algorithm>
#include <cmath>
#include <vector>
#include "host/methods/mixture/filter.hpp"
#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/guide.hpp"
#include "host/methods/mixture/network.hpp"

#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// Up to this many states a single cell has a full precision matrix.
constexpr int kMostFullStates = 24;
constexpr int kBand = 8;
/// Beyond this `stiffness`, a guide's explicit steps would cost more than the network.
constexpr double kStiffestGuided = 16;
/// Longer sequences are taken in windows, as are a guided filter's.
constexpr int kLongestWhole = 128;
constexpr int kWindow = 16;
constexpr int kHorizon = 512;

/// A guide pays where the filter settles, and errors are small enough for an ensemble to follow.
bool gains_by_guide(const Problem& problem) {
  const ModelTraits& traits = problem.traits();
  return problem.time.count > 2 * kWindow && problem.states() > 4 && traits.coupled_states &&
         !traits.linear_motion && !unless_guidable(problem) && stiffness(problem) < kStiffestGuided;
}

/// Here the other filters are so slow that a longer training is worth its time.
bool is_long_ring(const Problem& problem) {
  return problem.states() > 64 && lattice_cells(problem) > 1 && !problem.is_linear_gaussian();
}

NetworkSettings mixture_network(const Problem& problem) {
  const int d = problem.states();
  const int cells = lattice_cells(problem);
  NetworkSettings network{.depth = 2, .lattice = cells > 1};
  if (network.lattice && problem.traits().linear() && !problem.traits().coupled_states &&
      problem.prior.size() == 1 && problem.prior.front().covariance.is_diagonal() &&
      problem.noise.is_diagonal()) {
    network.width = 16;
    network.reach = 0;
    return network;
  }
  network.width = d == 1 ? 32 : 48;
  if (network.lattice) {
    network.band = std::min(kBand, d / 2);
  } else {
    network.band = d <= kMostFullStates ? d - 1 : kBand;
  }
  if (problem.is_linear_gaussian()) return network;
  if (d <= 4) network.components = d == 1 ? 6 : 2;
  // For the same work, depth does more than width for a nonlinear flow.
  if (d > 1) network.depth = 4;
  if (network.lattice && gains_by_guide(problem)) {
    network.width = network.members = d == cells ? 32 : 64;
  } else if (is_long_ring(problem)) {
    network.width = 64;
    network.depth = 5;
  }
  return network;
}

/// How many predictions of one cell at one time a run learns from.
double training_size(const Problem& problem, const NetworkSettings& network) {
  if (network.members > 0) return 8.2e7 * lattice_cells(problem) / problem.states();
  if (problem.states() == 1) return 3.2e7;
  if (is_long_ring(problem)) return 6.4e7;
  return problem.is_linear_gaussian() || problem.states() <= 10 ? 1.6e7 : 4e7;
}

void tune_mixture(const Problem& problem, Settings& settings) {
  constexpr Index kPredictionsPerStep = 1600;
  constexpr Index kFewestSteps = 1000;
  settings.network = mixture_network(problem);
  const int count = problem.time.count;
  const bool windowed = settings.network.members > 0 || count > kLongestWhole;
  const Index per_sequence = lattice_cells(problem) * Index{windowed ? kWindow : count};
  const Index batch = round_up(std::max<Index>(kPredictionsPerStep / per_sequence, 1), 16);
  const auto steps =
      static_cast<Index>(training_size(problem, settings.network)) / (batch * per_sequence);
  settings.train = {.steps = std::max(steps, kFewestSteps),
                    .first_factor = 1,
                    .substeps = 64,
                    .batch = batch,
                    .groups = 1,
                    .rate = problem.states() <= 4 ? 1e-2 : 4e-3,
                    .warm_up = 0.03,
                    .clip = 1,
                    .pool = 128 * batch,
                    .refresh = 256,
                    .missing = 0.03};

  if (settings.network.members > 0) {
    // The fewer sites are observed, the less of the analysis's error is the filter's doing.
    settings.train.analysis = 16 * std::min(1.0 * problem.observed() / problem.states(), 1.0);
    // At a higher rate a wide network's loss can jump in mid-run, and never quite recovers.
    settings.train.rate *= 32.0 / settings.network.width;
  }
  if (windowed) {
    settings.train.window = kWindow;
    settings.train.horizon = forcing_rows(problem) == 0 ? kHorizon : 0;
    const Index windows =
        (settings.train.horizon > 0 ? std::min(count, kHorizon) : count) / kWindow;
    settings.train.pool = 16 * batch;
    settings.train.refresh = 16 * windows;
  }
  if (problem.states() == 1) return;
  settings.normalizer.method =
      problem.traits().gaussian_sensors() ? NormalizerMethod::kEkf : NormalizerMethod::kGaussian;
}

std::vector<ParameterLayout> mixture_layouts(const Config& config) {
  return {(config.settings.learns_smoother() ? smoother_architecture : mixture_architecture)(config)
              .layout};
}

constexpr Training kMixtureTraining{tune_mixture, mixture_layouts, make_mixture_objective,
                                    make_mixture_filter, true};

}  // namespace

Method mixture_method() {
  return {.name = "mixture", .refusal = unless_simulable, .training = &kMixtureTraining};
}

}  // namespace ddf

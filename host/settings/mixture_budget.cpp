// The mixture filter's defaults, which follow from a problem's size and structure alone.
#include <algorithm>
#include <cmath>

#include "host/settings/budgets.hpp"

namespace ddf {
namespace {

/// Up to this many states a single cell has a full precision matrix.
constexpr int kMostFullStates = 24;
constexpr int kBand = 8;

NetworkSettings mixture_network(const Problem& problem) {
  const int d = problem.states();
  const int cells = lattice_cells(problem);
  NetworkSettings network{.depth = 2, .lattice = cells > 1};
  if (network.lattice && std::holds_alternative<OrnsteinUhlenbeck>(problem.dynamics) &&
      problem.prior.size() == 1 && problem.prior.front().covariance.is_diagonal() &&
      problem.noise.is_diagonal()) {
    network.width = 16;
    network.reach = 0;
    return network;
  }
  network.width = d == 1 ? 32 : 64;
  if (network.lattice) {
    network.band = std::min(kBand, d / 2);
  } else {
    network.band = d <= kMostFullStates ? d - 1 : kBand;
  }
  if (!problem.is_linear_gaussian()) network.components = d == 1 ? 6 : (d <= 4 ? 2 : 1);
  return network;
}

}  // namespace

void tune_mixture(const Problem& problem, Settings& settings) {
  settings.network = mixture_network(problem);
  const int cells = lattice_cells(problem);
  const Index batch = std::max<Index>(round_up(1600 / (cells * Index{problem.time.count}), 16), 16);
  settings.train = {.steps = 4000,
                    .first_factor = 1,
                    .substeps = 64,
                    .batch = batch,
                    .groups = 1,
                    .rate = 4e-3,
                    .warm_up = 0.03,
                    .clip = 1,
                    .pool = 128 * batch,
                    .refresh = 256,
                    .missing = 0.03};
  if (problem.states() > 1) settings.normalizer.method = NormalizerMethod::kEkf;
}

}  // namespace ddf

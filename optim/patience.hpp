// The paper's rule for stopping a training run early.
#pragma once

#include <algorithm>
#include <limits>

namespace ddf {

/// It is given the mean loss of each window of steps. A window that is no new
/// best counts against the patience; past half of it, each window also moves the rate along its
/// cosine.
struct Patience {
  static constexpr int kWindow = 200;  ///< Optimiser steps per window.

  int limit = 50;  ///< Windows without a new best before stopping; zero never stops.
  int cycle = 80;  ///< Annealing windows from the first rate to the last.
  double best = std::numeric_limits<double>::infinity();
  int waited = 0;
  int annealed = 0;

  void observe(double mean_loss) {
    waited = mean_loss < best ? 0 : waited + 1;
    best = std::min(best, mean_loss);
    if (limit > 0 && 2 * waited > limit) annealed = std::min(annealed + 1, cycle);
  }

  bool exhausted() const { return limit > 0 && waited >= limit; }
  float anneal() const { return static_cast<float>(annealed) / static_cast<float>(cycle); }
};

}  // namespace ddf

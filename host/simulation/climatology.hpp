// A model's climatology: where its states and observations lie in runs that see no data.
#pragma once

#include <vector>

#include "backend/backend.hpp"
#include "baselines/method.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Means and standard deviations, each as [times][components]. The deviations are positive.
struct Spreads {
  std::vector<double> mean, sd;
};

/// Row k of the states is at the time of observation k, and row 0 at the prior's.
struct Climatology {
  Spreads paths;                     ///< The states, from the prior of the training paths.
  Spreads signal;                    ///< The states, from the problem's prior.
  std::vector<double> lower, upper;  ///< The signal's extremes.
  Spreads observations;              ///< Row 0 is the first observation.
  std::vector<double> jumps;  ///< The root mean square of each observation's change in a step.
  Spreads forcings;           ///< Formulas::forcings, as one row for all times.
};

Climatology simulate_climatology(Backend& backend, const Problem& problem, Seed seed,
                                 Stepping stepping);

}  // namespace ddf

// Where states and observations lie when nothing is conditioned on.
#pragma once

#include <vector>

#include "backend/backend.hpp"
#include "baselines/method.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Each [times][components]. Deviations are positive.
struct Spreads {
  std::vector<double> mean, sd;
};

/// Row k of the states is at the time of observation k, and row 0 at the prior's.
struct Climatology {
  Spreads paths;                     ///< From the prior of the training paths.
  Spreads signal;                    ///< From the problem's prior.
  std::vector<double> lower, upper;  ///< The signal's extremes.
  Spreads observations;              ///< Row 0 is the first observation.
  std::vector<double> jumps;  ///< The root mean square of each observation's change in a step.
  Spreads forcings;           ///< One row, of Formulas::forcings over all times.
};

Climatology simulate_climatology(Backend& backend, const Problem& problem, Seed seed,
                                 Stepping stepping);

}  // namespace ddf

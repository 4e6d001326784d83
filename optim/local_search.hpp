// The search for a nearby maximum, by NLopt's algorithms without derivatives. A noisy objective
// keeps one replicate throughout, and so is a fixed function.
#pragma once

#include "optim/objective.hpp"

namespace ddf::optim {

/// When a local search stops. It runs in rounds, each of which restarts NLopt from the best point.
struct Effort {
  int evaluations = 0;   ///< The most that all rounds together may take.
  double tolerance = 0;  ///< A round that gains less than this is the last.
  /// Whether the axes are standard errors, so that a first round with a small gain is enough.
  bool trusts_axes = false;
};

/// The effort for a search that may start far from the maximum.
Effort full_effort(const Objective& objective);

/// Searches the span of the axes, whose lengths are its first steps. It never ends below the start.
Evaluation local_search(const Objective& objective, const Point& start, const Matrix& axes,
                        Effort effort);

/// A nested search for a narrow ridge that bends: at each step along the axes `lengthwise`, an
/// inner search along the axes `across` returns to the top of the ridge.
Evaluation search_along_ridge(const Objective& objective, const Point& start,
                              const Matrix& lengthwise, const Matrix& across, Effort effort);

/// Shortens each axis to where the objective has changed by a few nats.
Matrix narrowed(const Objective& objective, const Point& point, const Matrix& axes);

}  // namespace ddf::optim

// The way up from a start, by NLopt's searches without derivatives. Noisy heights keep one trial.
#pragma once

#include "host/fit/landscape.hpp"

namespace ddf::fit {

struct Effort {
  int runs = 0;          ///< The most heights to ask for.
  double tolerance = 0;  ///< A round that gains less is the last.
  /// Whether the axes are standard errors, so that a first round with a small gain is enough.
  bool trusts_axes = false;
};

/// For a climb from far away.
Effort full_effort(const Landscape& landscape);

struct Reached {
  Point point;
  double height = 0;
};

/// Along the axes, which give the first steps. The result is never lower than the start.
Reached climb(const Height& height, const Point& start, const Matrix& axes, Effort effort);

/// For a narrow ridge that bends: each step along it is followed by a climb back onto its crest.
Reached climb_along_ridge(const Height& height, const Point& start, const Matrix& lengthwise,
                          const Matrix& across, Effort effort);

/// Shortens each axis to where the height has changed by a few units.
Matrix narrowed(const Height& height, const Point& point, const Matrix& axes);

/// So many climbs, shared among the landscape's workers.
std::vector<Reached> climb_side_by_side(
    const Landscape& landscape, Index count,
    const std::function<Reached(Index number, const Height& height)>& one);

}  // namespace ddf::fit

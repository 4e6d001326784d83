// The way up from a start, by NLopt's searches without derivatives. Noisy heights keep one trial.
#pragma once

#include "host/fit/landscape.hpp"

namespace ddf::fit {

struct Effort {
  int runs = 0;          ///< The most heights to ask for.
  double tolerance = 0;  ///< A round that gains less is the last.
};

struct Reached {
  Point point;
  double height = 0;
};

/// Along the axes, which give the first steps. The result is never lower than the start.
Reached climb(const Height& height, const Point& start, const Matrix& axes, Effort effort);

}  // namespace ddf::fit

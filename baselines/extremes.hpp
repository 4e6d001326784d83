// The two extremes of a variance, which only some methods can take.
#pragma once

#include <algorithm>
#include <cmath>

#include "models/problem.hpp"

namespace ddf {

/// Whether some state's prior.variance is infinite.
inline bool has_diffuse_start(const Problem& problem) {
  return std::ranges::any_of(problem.prior.front().covariance.diagonal_entries(),
                             [](double variance) { return std::isinf(variance); });
}

/// Whether some sensor, or some combination of sensors, never has any noise.
inline bool has_exact_sensors(const Problem& problem) {
  if (problem.noise.is_diagonal()) return std::ranges::min(problem.noise.diagonal_entries()) == 0;
  return !Cholesky::of(problem.noise);
}

}  // namespace ddf

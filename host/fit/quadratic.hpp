#pragma once

#include <optional>
#include <vector>

#include "host/fit/landscape.hpp"

namespace ddf::fit {

/// constant + slopes · z − ½ zᵀ curvatures z, by least squares.
struct Quadratic {
  Matrix slopes, curvatures;
  Matrix slope_covariance;
  double curvature_error = 0;  ///< The largest standard error on the diagonal.

  static Index terms(Index size) { return (size + 1) * (size + 2) / 2; }
  /// Nothing unless the points determine it, with some to spare.
  static std::optional<Quadratic> through(const std::vector<Point>& points,
                                          const std::vector<double>& heights);
};

}  // namespace ddf::fit

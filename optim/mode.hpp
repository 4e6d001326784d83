// A local maximum with its curvature, which is Laplace's approximation, and the ways to find it
// from a point nearby.
#pragma once

#include <algorithm>

#include "optim/objective.hpp"

namespace ddf::optim {

struct Mode {
  Point point;
  double value = 0;
  /// A square root of the covariance: each column is one standard error long, unless it is flat.
  Matrix axes;
  std::vector<bool> is_flat;  ///< For each axis, whether no curvature could be measured along it.
  Point conditional_widths;   ///< The scale of each coordinate while all the others are held.
  bool converged = false;
  Index ridge_axes = 0;      ///< How many of the longest axes are only tangents of a narrow ridge.
  double noise = 0;          ///< The standard deviation of a noisy objective at the point.
  Point monte_carlo_errors;  ///< How uncertain that noise leaves each coordinate of the point.

  Index flat_axes() const { return std::ranges::count(is_flat, true); }
  /// Whether the objective is known to fall in every direction.
  bool is_maximum() const { return converged && flat_axes() == 0; }
  /// The most conditional widths by which an axis moves any coordinate.
  double reach_of(const Point& axis) const;
  /// The squared Mahalanobis length of an offset from the mode.
  double squared_distance(const Point& offset) const;
  /// Infinite if a flat axis moves the coordinate.
  double standard_error(Index coordinate) const;
  /// Whether a coordinate's error is many times what it would be if the others were known.
  bool is_on_ridge(Index coordinate) const;
};

/// For an exact objective: Newton's method, with finite differences along the principal axes.
Mode newton_mode(const Objective& objective, Point point);

/// A narrow ridge that bends, or is very long, looks flat to differences along straight lines. This
/// measures the flat axes of a newton_mode again, on the profile that maximises over the others.
Mode resolve_flat_axes(const Objective& objective, Mode mode);

/// For a noisy objective: it fits a quadratic to many evaluations around the point and moves to its
/// top, until the Monte Carlo error of that is far below the standard errors.
Mode response_surface_mode(const Objective& objective, Point point);

/// The step in each coordinate that changes the objective by `drop`. In a logarithmic coordinate it
/// is at most `log_step`.
Point coordinate_widths(const Objective& objective, const Point& point, double drop,
                        double log_step);

}  // namespace ddf::optim

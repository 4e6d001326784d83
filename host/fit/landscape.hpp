// What the searches and the chains see of a fit: a height at each point of some coordinates.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf::fit {

using Point = std::vector<double>;

/// −∞ where the point is rejected. If it is noisy, each trial has noise of its own.
using Height = std::function<double(const Point& point, std::uint64_t trial)>;

/// One of some jobs that run side by side.
using Task = std::function<std::vector<double>(Index number, const Height& height)>;

struct Landscape {
  /// Runs so many tasks on all threads and ranks, and gives every rank all the results.
  std::function<std::vector<std::vector<double>>(Index count, const Task& task)> share;
  /// For each coordinate, whether it is a logarithm or a logit, in which one is a long step.
  std::vector<bool> is_curved;
  std::uint64_t seed = 0;
  bool is_noisy = false;

  /// The same workers on other heights, which are computed from this one's.
  using Derivation = std::function<double(const Height& own, const Point&, std::uint64_t trial)>;
  Landscape derived(std::vector<bool> curved, const Derivation& derivation) const;

  /// Point k gets trial `first_trial` + k.
  std::vector<double> heights(const std::vector<Point>& points,
                              std::uint64_t first_trial = 0) const;
  /// The most that an axis may be stretched, if no curved coordinate is to move further than so.
  double most_stretch(const Point& axis, double curved_step) const;
};

/// origin + axes · z
Point along(const Point& origin, const Matrix& axes, const Point& z);
Point along(const Point& origin, const Point& axis, double length);
Point column_of(const Matrix& axes, Index column);

/// A maximum, with the Gaussian that stands for the heights around it.
struct Peak {
  Point point;
  double height = 0;
  Matrix axes;                ///< Columns of one standard error each, unless they are flat.
  std::vector<bool> is_flat;  ///< Of each axis.
  Point conditional_widths;   ///< Of each coordinate, while the others stay.
  bool converged = false;
  Index ridge_axes = 0;  ///< How many of the longest axes are only tangents of a narrow ridge.
  // Of noisy heights.
  double noise = 0;
  Point monte_carlo_errors;  ///< Of each coordinate.

  Index flat_axes() const { return std::ranges::count(is_flat, true); }
  /// Whether the height is known to fall in every direction.
  bool is_maximum() const { return converged && flat_axes() == 0; }
  /// The most conditional widths by which an axis moves any coordinate.
  double reach_of(const Point& axis) const;
  /// Of a coordinate; infinite if a flat axis moves it.
  double standard_error(Index coordinate) const;
  /// Whether the freedom of the others raises a coordinate's error many times.
  bool is_on_ridge(Index coordinate) const;
};

/// The length along the axis at which the height has changed by about `drop` on the mean of both
/// sides, or `longest` if it has not by then.
double width_along(const Height& height, const Point& point, const Point& axis, double drop,
                   double longest);

}  // namespace ddf::fit

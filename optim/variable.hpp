// A variable with bounds, and the unbounded coordinate in which searches and samplers move it.
#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "optim/objective.hpp"

namespace ddf::optim {

/// The coordinate is the logarithm of the distance from a single bound, or the logit between two.
/// Without bounds it is the value in units of the start.
struct Variable {
  double start = 0;
  double lower = -HUGE_VAL, upper = HUGE_VAL;
  bool is_linear = false;  ///< If set, the coordinate is the one that it would have without bounds.
  /// The value at which a search holds it, on a bound. The square of its coordinate is then its
  /// share of the way from there to the start, so that it can both stay on the bound and leave it.
  std::optional<double> held;

  bool is_bounded() const { return std::isfinite(lower) || std::isfinite(upper); }
  bool has_range() const { return std::isfinite(lower) && std::isfinite(upper); }
  bool is_logarithmic() const { return is_bounded() && !is_linear && !held; }
  bool allows(double value) const { return value >= lower && value <= upper; }
  double bound(bool is_upper) const { return is_upper ? upper : lower; }
  double unit() const { return start == 0 ? 1 : std::abs(start); }

  double value(double coordinate) const;
  /// The inverse of value(), and its derivative. They are only for a variable that is not held.
  double coordinate(double value) const;
  double slope(double coordinate) const;
};

/// A function of the variables' values as one of their coordinates.
Objective in_coordinates(const Objective& of_values, const std::vector<Variable>& variables);

Point values_of(std::span<const Variable> variables, Point coordinates);

/// The first steps of a search from a point, on a diagonal: half of each value, or less near a
/// bound.
Matrix first_axes(std::span<const Variable> variables, const Point& point);

}  // namespace ddf::optim

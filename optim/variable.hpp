// A variable with bounds, and the unbounded coordinate in which searches and samplers move it.
#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "optim/objective.hpp"

namespace ddf::optim {

/// The coordinate is the logarithm of the distance from a single bound, or the logit between two.
/// Without bounds it is the value divided by |start|, or the value itself if the start is zero.
struct Variable {
  double start = 0;
  double lower = -HUGE_VAL, upper = HUGE_VAL;
  bool is_linear = false;  ///< If set, the coordinate is the one that it would have without bounds.
  /// If set, a search has pinned the variable to this value on a bound. A coordinate c then means
  /// held + (start − held) c², so that the variable can stay on the bound or move inwards.
  std::optional<double> held;

  bool is_bounded() const { return std::isfinite(lower) || std::isfinite(upper); }
  bool has_range() const { return std::isfinite(lower) && std::isfinite(upper); }
  bool is_logarithmic() const { return is_bounded() && !is_linear && !held; }
  bool allows(double value) const { return value >= lower && value <= upper; }
  double bound(bool is_upper) const { return is_upper ? upper : lower; }
  double unit() const { return start == 0 ? 1 : std::abs(start); }

  double value(double coordinate) const;
  /// These are the inverse and the derivative of value(), for a variable that is not held.
  double coordinate(double value) const;
  double slope(double coordinate) const;
};

/// Turns an objective of the values into one of the coordinates, which is −∞ outside the bounds.
Objective in_coordinates(const Objective& of_values, const std::vector<Variable>& variables);

Point values_of(std::span<const Variable> variables, Point coordinates);

/// Returns a search's first steps as a diagonal matrix, in coordinates. Each moves its variable by
/// about half the larger of |value| and |start|, but a logarithm or logit by at most ½.
Matrix initial_steps(std::span<const Variable> variables, const Point& point);

}  // namespace ddf::optim

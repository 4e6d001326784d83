// The parameters that [fit] names, and coordinates in which they have no bounds.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/settings/config.hpp"

namespace ddf::fit {

struct Unknown {
  std::string parameter;
  std::optional<std::size_t> element;  ///< Of a list, from zero.
  double start = 0;
  double lower = -HUGE_VAL, upper = HUGE_VAL;
  std::optional<Formula> law;  ///< Of the prior, if that is given by name.
  /// One that is written out for a list stands with its first element.
  std::optional<Formula> log_prior;
  bool is_straight = false;  ///< Its coordinate ignores the bounds.

  /// Such as "k" or "b[2]".
  std::string name() const;
  bool is_bounded() const { return std::isfinite(lower) || std::isfinite(upper); }
  bool has_range() const { return std::isfinite(lower) && std::isfinite(upper); }
  bool is_curved() const { return is_bounded() && !is_straight; }
  bool allows(double value) const { return value >= lower && value <= upper; }

  /// The logarithm of the distance from one bound, the logit between two, and without any the value
  /// in units of the start.
  double coordinate(double value) const;
  double value(double coordinate) const;
  /// Of the value in the coordinate.
  double slope(double coordinate) const;
};

/// Whether all values lie within their bounds.
bool allow(std::span<const Unknown> unknowns, std::span<const double> values);

/// Such as "(k = 0.5, s = 2)".
std::string values_text(std::span<const Unknown> unknowns, std::span<const double> values);

/// Throws an InputError with the place of a mistake, or if there is nothing to fit.
std::vector<Unknown> read_unknowns(const Config& config);

/// What the user gave, with these values in [parameters].
Document with_values(const Config& config, std::span<const Unknown> unknowns,
                     std::span<const double> values);

/// The sum of the formulas. Throws an InputError where one has no value.
double log_prior(const Problem& problem, std::span<const Unknown> unknowns,
                 std::span<const double> values);

}  // namespace ddf::fit

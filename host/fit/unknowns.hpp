// The parameters that [fit] names, with their bounds and priors.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/settings/config.hpp"
#include "optim/variable.hpp"

namespace ddf::fit {

/// A parameter that is a number, or one element of a parameter that is a list.
struct Unknown : optim::Variable {
  std::string parameter;
  std::optional<std::size_t> element;  ///< Its index in the list, from zero.
  std::optional<Formula> law;          ///< The prior, if the user gave it as a named law.
  /// A formula that the user wrote for a whole list is kept with the list's first element alone.
  std::optional<Formula> log_prior;

  /// Such as "k" or "b[2]".
  std::string name() const;
};

bool has_flat_prior(std::span<const Unknown> unknowns);

/// Such as "(k = 0.5, s = 2)".
std::string values_text(std::span<const Unknown> unknowns, std::span<const double> values);

/// Throws an InputError with the place of a mistake, or if there is nothing to fit.
std::vector<Unknown> read_unknowns(const Config& config);

/// The problem as the user gave it, with these values in [parameters].
Document with_values(const Config& config, std::span<const Unknown> unknowns,
                     std::span<const double> values);

/// The sum of the unknowns' log-priors. It is −∞ where one of those formulas has no value.
double log_prior(const Problem& problem, std::span<const Unknown> unknowns,
                 std::span<const double> values);

}  // namespace ddf::fit

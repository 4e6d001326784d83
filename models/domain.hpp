// Telling a user which formula has no value at a state. Compiled models have one everywhere.
#pragma once

#include <span>
#include <string>

#include "core/filter.hpp"
#include "models/problem.hpp"

namespace ddf {

class DomainError : public BlowUp {
 public:
  explicit DomainError(const std::string& text, bool timed = false) : BlowUp(text), timed_(timed) {}

  /// The same with the time in front, unless it has a time already.
  DomainError at(const Problem& problem, double time) const;

 private:
  bool timed_;
};

/// Each throws a DomainError if a formula has no value at a state that has not blown up.
void check_motion(const Dynamics& dynamics, std::span<const double> x);
/// Checks h, or the log-likelihood of observations that are NaN where missing.
void check_sensors(const Dynamics& dynamics, std::span<const double> x,
                   std::span<const double> observations = {});
void check_draws(const Dynamics& dynamics, std::span<const double> x,
                 std::span<const double> normals);

/// For a failure whose state is not known: a clause that names the formulas that may be its cause,
/// or nothing.
std::string domain_suspects(const Dynamics& dynamics);

}  // namespace ddf

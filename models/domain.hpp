// Tells a user which formula has no value at a state, as a root has none below zero.
#pragma once

#include <span>
#include <string>
#include "core/filter.hpp"
#include "models/problem.hpp"

namespace ddf {

class DomainError : public BlowUp {
 public:
  explicit DomainError(const std::string& text, bool timed = false) : BlowUp(text), timed_(timed) {}

  /// This error with the time in front of its text, unless it has a time already.
  DomainError at(const Problem& problem, double time) const;

 private:
  bool timed_;
};

/// Throws a DomainError if one of the formulas has no value at a state that has not blown up.
/// `more` are the inputs after the state, and `allowed` is a value that is not finite and no fault.
void check_domain(const Problem& problem, const Restrictions& restrictions, const Context& context,
                  std::span<const double> x, std::span<const double> more = {}, double allowed = 0);

/// For a failure whose state is not known: a clause that names the formulas that may be its cause,
/// or nothing.
std::string domain_suspects(const Problem& problem);

}  // namespace ddf

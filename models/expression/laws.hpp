// The named probability laws. Each is spelled in the graph's own instructions, so that every back
// end runs it.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "models/expression/parser.hpp"

namespace ddf {

enum class LawKind {
  kNormal,
  kLognormal,
  kStudent,
  kLaplace,
  kGamma,
  kBeta,
  kUniform,
  kBernoulli,
  kBinomial,
  kPoisson,
  kNegativeBinomial,
};

/// A law with its arguments. Where one of them is out of range, all of its terms are NaN.
class Law {
 public:
  /// Throws a NameError for an unknown name, a wrong number of arguments, or a constant argument
  /// that is out of range.
  Law(const std::string& name, std::span<const Term> arguments, Graph& graph);

  LawKind kind() const { return kind_; }
  const std::vector<Term>& arguments() const { return arguments_; }

  /// For a count it is the log-probability. It is NaN for a value that no arguments allow.
  Term log_density(Term value) const;
  Term mean() const;
  Term variance() const;
  Term draw(Scope& scope) const;

 private:
  Graph* graph_;
  LawKind kind_;
  std::vector<Term> given_;      ///< The arguments as they were written.
  std::vector<Term> arguments_;  ///< The same, but NaN where they are out of range.
};

std::vector<std::string> law_names();

/// Empty if some arguments let the law give this value, and else the values that it gives, in
/// words.
std::string_view why_impossible(LawKind kind, double value);

/// The distribution function: the probability of a value up to `value`.
double law_probability(LawKind kind, std::span<const double> arguments, double value);

/// From "lognormal(2, 1)", the formula of that law's log-density at `name`. Throws an InputError if
/// the text is no law.
Formula log_density_formula(const Formula& law, const std::string& name);

/// The ends of the range outside which that density is zero, as far as the text shows them.
std::pair<double, double> law_support(const Formula& law);

}  // namespace ddf

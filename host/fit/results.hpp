// What a fit finds, for the program and the libraries to present.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/document.hpp"

namespace ddf {

struct ParameterEstimate {
  std::string name;
  double value = 0;
  /// The standard error, or the posterior's deviation. There is none on a bound or a flat
  /// direction.
  std::optional<double> error;
  std::optional<double> monte_carlo_error;  ///< How much the value would change with the seed.
  std::optional<double> low, high;  ///< A 95 % interval within the bounds, which may be infinite.
  std::optional<double> rhat, ess;  ///< The diagnostics of a posterior's Markov chains.
  /// The profile likelihood: at some values, the highest log-evidence less that at the estimate.
  std::vector<double> profile_values, profile_log_likelihoods;
  std::vector<std::vector<double>> draws;  ///< [chains][draws]
};

struct FitResult {
  std::vector<ParameterEstimate> parameters;
  /// The estimates, or a posterior's heaviest mode if it has several, since means may lie between.
  std::vector<double> values;
  double log_evidence = 0;                  ///< The log-likelihood of all sequences at `values`.
  std::optional<double> monte_carlo_error;  ///< The error of `log_evidence`, if the filter samples.
  std::string failure;  ///< Why the estimates are no answer, if so. The caller must report it.
  std::vector<std::string> warnings;  ///< The listeners have already been told of these.
  Document problem;                   ///< The problem file with `values` in place.

  bool converged() const { return failure.empty(); }
  bool is_posterior() const { return !parameters.front().draws.empty(); }
};

}  // namespace ddf

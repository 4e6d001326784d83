#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/document.hpp"
#include "core/portable.hpp"

namespace ddf {

struct ParameterEstimate {
  std::string name;
  double value = 0;
  /// The standard error, or the posterior's deviation. There is none on a bound or a flat
  /// direction.
  std::optional<double> error;
  std::optional<double> monte_carlo_error;
  std::optional<double> low, high;  ///< A 95 % interval within the bounds.
  std::optional<double> rhat, ess;  ///< Of the chains.
  /// The highest log-evidence at each of some values, less that at the estimate.
  std::vector<double> profile_values, profile_heights;
  std::vector<std::vector<double>> draws;  ///< [chains][draws]
};

struct FitResult {
  std::vector<ParameterEstimate> parameters;
  double log_evidence = 0;  ///< At the estimates.
  std::optional<double> monte_carlo_error;
  bool converged = false;
  std::vector<std::string> warnings;  ///< Why not to believe it. The listeners have heard them.
  Document problem;                   ///< With the estimates in place.

  bool is_posterior() const { return !parameters.front().draws.empty(); }
};

}  // namespace ddf

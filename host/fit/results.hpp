#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/portable.hpp"
#include "core/document.hpp"

namespace ddf {

struct ParameterEstimate {
  std::string name;
  double value = 0;
  /// The standard error, or the posterior's deviation. There is none on a bound or a flat
  /// direction.
  std::optional<double> error;
  std::optional<double> monte_carlo_error;
  std::optional<double> low, high;  ///< A 95 % interval within the bounds, which may be infinite.
  std::optional<double> rhat, ess;  ///< Of the chains.
  /// The highest log-evidence at each of some values, less that at the estimate.
  std::vector<double> profile_values, profile_heights;
  std::vector<std::vector<double>> draws;  ///< [chains][draws]
};

struct FitResult {
  std::vector<ParameterEstimate> parameters;
  /// The estimates, or a posterior's heaviest mode if it has several, since means may lie between.
  std::vector<double> values;
  double log_evidence = 0;  ///< At those values.
  std::optional<double> monte_carlo_error;
  std::string failure;  ///< Why the estimates are no answer, if so. The caller must report it.
  std::vector<std::string> warnings;  ///< What else to know. The listeners have heard them.
  Document problem;                   ///< With those values in place.

  bool converged() const { return failure.empty(); }
  bool is_posterior() const { return !parameters.front().draws.empty(); }
};

}  // namespace ddf

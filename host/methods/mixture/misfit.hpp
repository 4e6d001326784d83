#pragma once

#include <optional>
#include <span>
#include <string>

#include "models/local.hpp"

namespace ddf {

/// Watches one sequence for a filter that has lost the state. A sound analysis lies no further from
/// the observations than their noise reaches.
class Misfit {
 public:
  /// Returns a warning when the running mean of the squared residuals rises far above that.
  std::optional<std::string> add(const LocalModel& model, std::span<const double> mean,
                                 std::span<const double> observations);

 private:
  double square_ = 1;  ///< In the sensors' variances.
};

}  // namespace ddf

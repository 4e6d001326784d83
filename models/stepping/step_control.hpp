// Choosing the scheme and the step.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>
#include "core/filter.hpp"
#include "models/stepping/step_error.hpp"

namespace ddf {

/// How a run integrates the model, and how much of that is left to the estimate of the error.
struct Integration {
  Stepping stepping;  ///< Where either is free, the first choice.
  bool free_scheme = false, free_step = false;
  bool warns = false;                                      ///< Of a fixed step that is too coarse.
  double clamp = std::numeric_limits<double>::infinity();  ///< On |state| after each substep.
  double tolerance = 0.01;                                 ///< In deviations.
  double reach = 1;       ///< See Crossing. It is small for a method that linearises.
  bool observed = false;  ///< The run is a filter, whose density its sensors keep narrow.

  /// The same steps, taken as they are.
  Integration fixed() const { return {.stepping = stepping, .clamp = clamp}; }
};

/// No steps within reach are accurate, and the user has set none.
class StepFailure : public BlowUp {
 public:
  using BlowUp::BlowUp;
};

/// The first choice if its error is within the tolerance, and else the cheapest that is. If none is
/// within reach, the most accurate.
Stepping choose_stepping(const Integration& integration, const Crossing& crossing);

/// Follows one run. It estimates the error now and then, and only ever refines the steps.
class StepControl {
 public:
  explicit StepControl(const Integration& integration)
      : integration_(integration), chooses_(integration.free_step) {}

  Stepping stepping() const { return integration_.stepping; }
  /// Counts a gap, and says whether `review` should see it.
  bool is_due(const Problem& problem, const InputPath& path, double from, double to,
              std::span<const double> mean, std::span<const double> sd);
  /// Returns a warning if the user's steps are too coarse, and throws a StepFailure if its own are.
  std::optional<std::string> review(const Crossing& crossing);

 private:
  bool meets_switch(const Crossing& crossing);
  bool has_widened(std::span<const double> sd) const;

  Integration integration_;
  bool chooses_;
  double jump_ = 0;  ///< The largest error from a jump in the state that a review has seen.
  std::uint64_t gaps_ = 0;
  double rate_ = 0, gap_ = 0;  ///< At the last review.
  std::vector<double> widest_;
  bool warned_ = false;
};

}  // namespace ddf

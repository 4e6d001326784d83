// Chooses the scheme and the step from estimates of their error.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>
#include "core/base/error.hpp"
#include "core/filter.hpp"
#include "models/stepping/step_error.hpp"

namespace ddf {

/// How a run integrates the model, and how much of that is left to the estimate of the error.
struct Integration {
  Stepping stepping;  ///< Where the scheme or the step is free, this is tried first.
  bool free_scheme = false, free_step = false;
  bool warns = false;       ///< Whether a fixed step that is too coarse gives a warning.
  double clamp = HUGE_VAL;  ///< The limit on |state| after each substep.
  double tolerance = 0.01;  ///< The error that is allowed, in standard deviations.
  double reach = 1;         ///< See PlannedForecast. It is small for a method that linearises.
  bool observed = false;    ///< The run is a filter, whose density its sensors keep narrow.

  /// The same steps, taken as they are.
  Integration fixed() const { return {.stepping = stepping, .clamp = clamp}; }
};

/// No steps within reach are accurate, and the user has set none.
class StepFailure : public BlowUp {
 public:
  using BlowUp::BlowUp;
};

/// Whether the estimate of the error sees all that long steps would get wrong. It can miss a
/// switch, a pulse in time, and the edge of a domain that only some samples come near.
bool is_smooth(const Problem& problem);

/// Where the search for accurate steps starts, with the scheme that the user named, if any.
Stepping first_stepping(const Problem& problem, std::optional<TimeScheme> scheme);

/// The integration's own steps if their error is within the tolerance, and else the cheapest that
/// are. If none are within reach, the most accurate.
Stepping choose_stepping(const Integration& integration, const PlannedForecast& forecast);

/// The steps for runs without observations, found along a few pilot runs. A filter starts from
/// these. `warn` hears if they are too coarse. Throws a StepFailure if none are accurate.
Stepping pilot_stepping(const Problem& problem, Integration integration, const Warn& warn = {});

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
  std::optional<std::string> review(const PlannedForecast& forecast);

 private:
  bool meets_switch(const PlannedForecast& forecast);
  bool has_widened(std::span<const double> sd) const;

  Integration integration_;
  bool chooses_;  ///< Whether the user left the step open, even if the search has since given up.
  bool warned_ = false;
  std::uint64_t gaps_ = 0;
  // The largest that a review has seen of the drift's rate, the gap, the error from a jump in the
  // state, and each deviation.
  double rate_ = 0, gap_ = 0, jump_ = 0;
  std::vector<double> widest_;
};

}  // namespace ddf

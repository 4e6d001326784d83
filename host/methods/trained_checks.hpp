// What all the trained filters check, in the same words.
#pragma once

#include <optional>
#include <string>

#include "core/filter.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// In steps: how far a time may lie from the grid.
constexpr double kGridTolerance = 1e-4;
constexpr const char* kOtherMethods = "ekf, enkf and pf can";

/// The error for a second update without a prediction between.
[[noreturn]] void refuse_repeated_time(const Problem& problem, double time);

/// Throws BlowUp unless the member's deviations and constant are finite.
void check_normalized(Index member, const Estimate& estimate, double log_constant,
                      const Problem& problem, double time);

/// Whether the user has chosen another normaliser than the default, a range, or fewer points. Such
/// a normaliser does just what was asked, and its failures are warned of but not mended.
bool has_own_normalizer(const Config& config);

/// A warning, if the estimate rests on too few points.
std::optional<Warning> collapse_of(Index member, const Estimate& estimate, const Config& config);

}  // namespace ddf

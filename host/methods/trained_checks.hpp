// What all the trained filters check, in the same words.
#pragma once

#include <optional>

#include "core/filter.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// How far a row's time may lie from the trained grid, as a share of time.step.
constexpr double kGridTolerance = 1e-4;
/// Ends a message about what a trained filter cannot take.
constexpr const char* kOtherMethods = "ekf, enkf and pf can";

/// Why a problem cannot be simulated, which every trained method needs to do.
Refusal unless_simulable(const Problem& problem);

/// Throws the error for a second update without a prediction between.
[[noreturn]] void refuse_repeated_time(const Problem& problem, double time);

/// Throws BlowUp unless the member's deviations and constant are finite.
void check_normalized(Index member, const Estimate& estimate, double log_constant,
                      const Problem& problem, double time);

/// A warning, if the estimate rests on too few points.
std::optional<Warning> collapse_of(Index member, const Estimate& estimate, const Config& config);

}  // namespace ddf

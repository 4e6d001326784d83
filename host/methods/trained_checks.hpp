// What all the trained filters check, in the same words.
#pragma once

#include <optional>
#include <string>

#include "core/filter.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// In steps: how far a time may lie from the grid.
constexpr double kGridTolerance = 1e-4;
/// An observation further than this from its unconditional mean was hardly ever seen in training.
constexpr double kFarDeviations = 6;
constexpr const char* kOtherMethods = "ekf, enkf and pf can";

/// From a value in the problem's frame, and its distance from the mean of training.
std::string far_observation_text(const Problem& problem, int sensor, double value,
                                 double deviations);

/// The error for a second update without a prediction between.
[[noreturn]] void refuse_repeated_time(const Problem& problem, double time);

/// Throws BlowUp unless the deviations and the constant are finite.
void check_normalized(const Estimate& estimate, double log_constant, const Problem& problem,
                      double time);

/// A warning, if the estimate rests on too few points.
std::optional<std::string> collapse_text(const Estimate& estimate,
                                         const NormalizerSettings& settings);

}  // namespace ddf

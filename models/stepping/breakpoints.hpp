// Breakpoints are the times at which a step must end, because the motion jumps, bends or
// changes quickly there.
#pragma once

#include <span>
#include <vector>

#include "models/input_path.hpp"

namespace ddf {

/// The times strictly between the two, in order, at which a formula of the time and the inputs
/// switches from one branch to another. Around a smooth pulse that changes much within less than
/// `resolved`, they lie so close that it changes little between them. Throws an InputError if there
/// are too many to step to.
std::vector<double> breakpoints(const Problem& problem, std::span<const InputPath> paths,
                                double from, double to, double resolved);

/// A switch lies within this distance of its breakpoint. The model is to be read further inside a
/// step than that, so that it is read on the step's own side of the switch.
double breakpoint_margin(const Problem& problem, double time);

}  // namespace ddf

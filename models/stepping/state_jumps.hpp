// The error that a step makes where the motion jumps in the state, as with sign(v). No derivative
// shows such a jump, and every scheme is of first order across it.
#pragma once

#include <cmath>

namespace ddf {

struct Crossing;

/// In deviations.
struct JumpError {
  double of_drift = 0;      ///< For each unit of the step.
  double of_diffusion = 0;  ///< For each unit of its root.
  /// The mean reaches a jump towards which the drift points from both sides, and noise shakes it.
  bool traps_mean = false;

  double at(double step) const { return of_drift * step + of_diffusion * std::sqrt(step); }
};

/// Looks along the path of the mean, and several deviations to each side of it. A sigmoid that is
/// narrow beside the density counts as a jump.
JumpError jump_error(const Crossing& crossing);

}  // namespace ddf

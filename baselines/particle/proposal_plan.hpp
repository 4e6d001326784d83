// The proposal of a guided particle filter. The model's own substeps are linearised along the
// likeliest path to the observation, and each substep's noise is drawn given that observation and
// the particle's state. Linear feedback brings every particle near that path by the end, where
// the linearisation has to be accurate.
#pragma once

#include <optional>
#include <vector>

#include "baselines/classical.hpp"

namespace ddf {

/// The way from one row to the next.
struct Gap {
  Transition steps;
  std::vector<Leg> legs;
  std::vector<double> mean, sd;  ///< Of the particles at its start.
};

struct SteeringPlan {
  struct Substep {
    Leg leg;                     ///< Of this substep alone.
    std::vector<double> centre;  ///< The path before it.
    Matrix rows;                 ///< As SteerNoise has them.
  };
  std::vector<Substep> substeps;
  std::vector<double> end;
  /// Of the observations that are present, as the linearised model predicts them.
  std::vector<double> innovations, variances;
};

/// Nothing if the model or the observation leaves no finite plan.
std::optional<SteeringPlan> plan_steering(const Gap& gap, const InputPath& path,
                                          const LocalModel& sensors, const Present& present);

}  // namespace ddf

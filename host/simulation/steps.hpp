// Chooses the time steps of auxiliary simulations, such as those that make training data or the
// true states of an evaluation.
#pragma once

#include "host/settings/config.hpp"

namespace ddf {

/// Takes `substeps` steps of the user's scheme between observations. If the user chose no scheme,
/// they are Euler steps, and are refined if their error exceeds the tolerance.
Integration integration_with(const Config& config, int substeps, double tolerance);

/// Takes `substeps` steps between observations, refined only for a model that jumps, has pulses or
/// is stiff: one whose fastest mode would change by more than `largest_change` in a substep.
Stepping rough_stepping(const Config& config, int substeps, double largest_change);

/// Throws an InputError if train.substeps equal steps would miss a short pulse in the model.
/// Methods that cannot shorten their steps call it.
void require_even_steps(const Config& config);

/// The steps for the data that a network learns from.
inline Stepping training_stepping(const Config& config, int substeps) {
  return rough_stepping(config, substeps, 0.1);
}

}  // namespace ddf

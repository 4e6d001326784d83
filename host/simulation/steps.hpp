// The steps of the runs that only serve a method: its training data, its guides, an evaluation's
// truth.
#pragma once

#include "host/settings/config.hpp"

namespace ddf {

/// So many substeps of the user's scheme. Where that is left open they are Euler's, and are refined
/// if their error passes the tolerance.
Integration integration_with(const Config& config, int substeps, double tolerance);

/// So many substeps, made finer only for a model that jumps, has pulses or is stiff: one whose
/// fastest mode would change by more than `largest_change` in a substep.
Stepping rough_stepping(const Config& config, int substeps, double largest_change);

/// For a method that can take only train.substeps equal steps. Throws an InputError if they would
/// miss a pulse.
void require_even_steps(const Config& config);

/// The steps for the data that a network learns from.
inline Stepping training_stepping(const Config& config, int substeps) {
  return rough_stepping(config, substeps, 0.1);
}

}  // namespace ddf

// Smoothing by carrying the last row's weights back to the earlier particles.
#pragma once

#include <functional>
#include <memory>

#include "baselines/ensemble.hpp"

namespace ddf {

struct ParticleRow {
  Trail trail;
  Particles particles;
};

/// Whether a BackwardKernel can find other parents than a particle's own.
bool may_have_density(const Problem& problem);

/// Where those weights collapse, a row takes those from `lag` rows later, with a warning.
std::unique_ptr<Smoother> make_particle_smoother(std::function<ParticleRow()> take_row,
                                                 const Smoothing& wanted, Index lag,
                                                 std::uint64_t seed);

}  // namespace ddf

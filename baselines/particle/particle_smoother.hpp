// Smoothing by carrying the last row's weights back to the earlier particles.
#pragma once

#include <functional>
#include <memory>

#include "baselines/ensemble/ensemble.hpp"

namespace ddf {

struct ParticleRow {
  double time = 0;
  Trail trail;
  Particles particles;
};

/// Whether a BackwardKernel can find other parents than a particle's own.
bool may_have_density(const Problem& problem);

/// Where those weights come to rest on few particles, it goes on with those of the furthest row
/// that still leaves enough, within `lag` rows. What the rows beyond that add is carried by
/// regression.
std::unique_ptr<Smoother> make_particle_smoother(std::function<ParticleRow()> take_row,
                                                 const Smoothing& wanted, Index lag,
                                                 std::uint64_t seed);

}  // namespace ddf

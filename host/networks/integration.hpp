// Pieces of the quadratures and the importance sampling by which trained filters are normalised.
#pragma once

#include <vector>

#include "backend/gaussian_set.hpp"
#include "core/base/layout.hpp"

namespace ddf {

/// The nodes of the midpoint rule.
inline std::vector<float> midpoints(double lower, double upper, Index count) {
  const double spacing = (upper - lower) / static_cast<double>(count);
  std::vector<float> nodes(count);
  for (Index i = 0; i < count; ++i)
    nodes[i] = static_cast<float>(lower + (static_cast<double>(i) + 0.5) * spacing);
  return nodes;
}

/// Draws [count][d] from a Gaussian mixture.
inline std::vector<double> sample_mixture(Backend& backend, const Mixture& mixture,
                                          const Stream& stream, Index count) {
  const Index d = std::ssize(mixture.front().mean);
  const GaussianSet set(backend, mixture);
  Buffer<float> drawn(backend, d * count);
  backend.run(SampleGaussians{set.mixture(), {1, count}, {stream}, drawn.data()});
  return transpose_as<double>(drawn.download(), d);
}

/// Adds log q to the energies of points that were drawn from q.
inline GaussianEnergy importance_correction(const Gaussians& proposal, Batch batch,
                                            const float* points, float* energies) {
  return {.gaussians = proposal,
          .batch = batch,
          .points = points,
          .energies = energies,
          .accumulate = true,
          .factor = -1};
}

}  // namespace ddf

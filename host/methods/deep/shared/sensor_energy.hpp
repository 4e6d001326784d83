// The likelihood of a batch of sequences' observations, as an energy −log L with its gradient.
#pragma once

#include <vector>

#include "backend/gaussian_set.hpp"
#include "backend/uniform_buffer.hpp"

namespace ddf {

/// Points [d][samples], with their energies [samples] and the gradient in them, which may be null.
struct EnergyArrays {
  Batch batch;
  const float* points = nullptr;
  float* values = nullptr;
  float* gradient = nullptr;
};

/// The operation that writes the energy of a Gaussian mixture, such as the prior.
inline GaussianEnergy energy_of(const GaussianSet& density, const EnergyArrays& at) {
  return {.gaussians = density.mixture(),
          .batch = at.batch,
          .points = at.points,
          .energies = at.values,
          .gradient = at.gradient};
}

class SensorEnergy {
 public:
  /// The arguments must outlive it.
  SensorEnergy(Backend& backend, const Problem& problem) : backend_(backend), problem_(problem) {}

  /// Adds the energy of observation k, which is [observed][groups], and the offsets [groups] unless
  /// they are null. The operations stay valid until the next call.
  void add(Operations& list, int k, const EnergyArrays& at, const float* observations,
           const float* offsets);

 private:
  Backend& backend_;
  const Problem& problem_;
  GaussianSet noise_{backend_, {{std::vector<double>(problem_.observed()), problem_.noise}}};
  Buffer<float> expected_{backend_, 0}, expected_gradient_{backend_, 0};
  UniformBuffer uniforms_{backend_, problem_}, backward_uniforms_{backend_, problem_};
};

}  // namespace ddf

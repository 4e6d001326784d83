#pragma once

#include "backend/gaussian_set.hpp"
#include "backend/uniform_buffer.hpp"
#include "host/methods/deep/network_pass.hpp"

namespace ddf {

/// Points [d][samples], with their energies [samples] and the gradient in them, which may be null.
struct EnergyArrays {
  Batch batch;
  const float* points = nullptr;
  float* values = nullptr;
  float* gradient = nullptr;
};

/// The energy −log L of the observations at a time of the grid.
class SensorEnergy {
 public:
  SensorEnergy(Backend& backend, const Problem& problem);

  /// Adds that of observation k, which is [observed][groups], and offsets [groups] unless they are
  /// null. The operations stay valid until the next call.
  void add(Operations& list, int k, const EnergyArrays& at, const float* observations,
           const float* offsets);

 private:
  const Problem& problem_;
  GaussianSet noise_;
  Buffer<float> expected_, expected_gradient_;
  UniformBuffer uniforms_, backward_uniforms_;
};

/// The energy −log p of a known density at points [d][samples], and perhaps its gradient. The list
/// starts with the prior or a prediction, and a likelihood may follow.
class Energy {
 public:
  Energy(Backend& backend, const Config& config, NetworkPass::Use use);

  void prior(Operations& list, Batch batch, const float* points);
  void prediction(Operations& list, const BoundNetworks& network, Batch batch, const float* points);
  /// See SensorEnergy::add.
  void likelihood(Operations& list, int k, const float* observations, const float* offsets) {
    sensors_.add(list, k, {batch_, points_, values().data(), gradient()}, observations, offsets);
  }

  /// [samples]
  Buffer<float>& values() { return network_.output(); }
  /// [d][samples], or null if it is not wanted.
  float* gradient() { return with_gradient_ ? gradient_.data() : nullptr; }

 private:
  void start(Batch batch, const float* points);

  const Problem& problem_;
  bool with_gradient_;
  NetworkPass network_;
  GaussianSet prior_;
  SensorEnergy sensors_;
  Buffer<float> ones_, gradient_;
  Batch batch_;
  const float* points_ = nullptr;
};

}  // namespace ddf

#pragma once

#include "backend/gaussian_set.hpp"
#include "backend/uniform_buffer.hpp"
#include "host/methods/deep/network_pass.hpp"

namespace ddf {

/// The energy −log p of a known density at points [d][samples], and perhaps its gradient. The list
/// starts with the prior or a prediction, and a likelihood may follow.
class Energy {
 public:
  Energy(Backend& backend, const Config& config, NetworkPass::Use use);

  void prior(Operations& list, Batch batch, const float* points);
  void prediction(Operations& list, const BoundNetworks& network, Batch batch, const float* points);
  /// Adds −log L of observation k, which is [observed][groups], and offsets [groups] unless they
  /// are null.
  void likelihood(Operations& list, int k, const float* observations, const float* offsets);

  /// [samples]
  Buffer<float>& values() { return network_.output(); }
  /// [d][samples], or null if it is not wanted.
  float* gradient() { return with_gradient_ ? gradient_.data() : nullptr; }

 private:
  void start(Batch batch, const float* points);

  const Problem& problem_;
  bool with_gradient_;
  NetworkPass network_;
  GaussianSet prior_, noise_;
  Buffer<float> expected_, ones_, gradient_, expected_gradient_;
  UniformBuffer uniforms_, backward_uniforms_;
  Batch batch_;
  const float* points_ = nullptr;
};

}  // namespace ddf

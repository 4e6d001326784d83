#pragma once

#include <optional>

#include "backend/buffer.hpp"
#include "host/methods/deep/architecture.hpp"

namespace ddf {

/// Networks with what they are conditioned on.
struct BoundNetworks {
  const float* parameters = nullptr;
  Standardization point_scaling;  ///< [networks][d]
  History history;
};

/// The buffers of networks at work, and the operations that fill them. A later call to `forward`
/// with a larger batch or a longer history invalidates the operations of an earlier one.
class NetworkPass {
 public:
  enum class Use { kForwardOnly, kWithGradients };

  NetworkPass(Backend& backend, Architecture architecture, Use use);

  /// At points [networks][d][samples].
  void forward(Operations& list, const BoundNetworks& networks, Batch batch, const float* points);
  /// These two follow `forward`.
  void backward(Operations& list, const float* output_gradient, float* parameter_gradient);
  void input_gradient(Operations& list, const float* output_gradient, float* point_gradient) const;

  /// [networks][outputs][samples]
  Buffer<float>& output() { return output_; }

 private:
  void encode(Operations& list, History history);

  Architecture architecture_;
  Use use_;
  MlpBatch mlp_;
  std::optional<LstmPass> lstm_;
  Buffer<float> output_, activations_;
};

}  // namespace ddf

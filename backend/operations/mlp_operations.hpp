// Passes through a group of ReLU networks of one shape.
#pragma once

#include "backend/operations/arguments.hpp"

namespace ddf {

/// A network from a point and a context, which a group of samples shares, to `outputs` values. It
/// also fixes the layout of the network's parameters, in this order:
///
///   point weights [inputs][padded], context weights [context][padded], bias [padded]
///   for each further hidden layer: weights [padded in][padded out], bias [padded]
///   output weights [outputs][padded], bias [outputs, padded likewise]
///
/// Padding is zero. A padded unit never fires and so gets no gradient: kernels can treat every
/// width as a multiple of kUnit, and every row starts on a cache line.
struct MlpShape {
  static constexpr int kUnit = 16;

  int inputs = 1;
  int context = 0;
  int width = 1;
  int depth = 1;  ///< The number of hidden layers.
  int outputs = 1;
  /// The hidden layer that the context enters. If that is 1, layer 0 embeds the point alone.
  int context_layer = 0;
  /// Whether a backward pass may be asked for the gradient in a context that enters layer zero.
  bool learns_context = false;

  DDF_HD Index padded() const { return round_up(width, kUnit); }
  DDF_HD Index context_offset() const { return inputs * padded(); }
  /// Layer 0 is the first hidden layer and layer `depth` the output layer.
  DDF_HD Index weight_offset(int layer) const {
    return layer == 0 ? 0 : (inputs + context + 1 + (layer - 1) * (padded() + 1)) * padded();
  }
  DDF_HD Index bias_offset(int layer) const {
    return layer < depth ? weight_offset(layer + 1) - padded()
                         : weight_offset(depth) + outputs * padded();
  }
  DDF_HD Index parameter_count() const { return bias_offset(depth) + round_up(outputs, kUnit); }
};

/// Inputs enter as (value − shift) · scale.
struct Standardization {
  const float* shift = nullptr;
  const float* scale = nullptr;
};

/// Networks with the batch that they are applied to. Each has its own points; all read one context.
struct MlpBatch {
  MlpShape shape;
  int networks = 1;
  const float* parameters = nullptr;  ///< [networks][parameter_count], aligned to 64 bytes
  Batch batch;
  const float* points = nullptr;    ///< [networks][inputs][samples]
  Standardization point_scaling;    ///< [networks][inputs]
  int context_used = 0;             ///< The context's other rows count as zero and are skipped.
  const float* context = nullptr;   ///< [context_used][groups]
  Standardization context_scaling;  ///< [context_used]

  /// Floats that a forward pass may keep for the passes after it, in a layout that is the back
  /// end's own. There is room for whole tiles of up to 128 samples and for skewed rows.
  DDF_HD Index activation_count() const {
    return Index{networks} * shape.depth * round_up(batch.samples(), 128) *
           (shape.padded() + MlpShape::kUnit);
  }
};

/// Evaluates the networks.
struct MlpForward {
  MlpBatch mlp;
  float* output = nullptr;       ///< [networks][outputs][samples]
  float* activations = nullptr;  ///< [activation_count], or null where no pass follows
};

/// The gradient of Σ output · output_gradient in the parameters.
struct MlpBackward {
  MlpBatch mlp;
  const float* activations = nullptr;
  const float* output_gradient = nullptr;  ///< [networks][outputs][samples]
  float* parameter_gradient = nullptr;     ///< Shaped as the parameters; every entry is written.
  /// [context_used][groups], summed over the networks; or null. See MlpShape::learns_context.
  float* context_gradient = nullptr;
};

/// The gradient of Σ output · output_gradient in the points, before standardisation.
struct MlpInputGradient {
  MlpBatch mlp;
  const float* activations = nullptr;
  const float* output_gradient = nullptr;  ///< [networks][outputs][samples]
  float* point_gradient = nullptr;         ///< [networks][inputs][samples]
};

}  // namespace ddf

// The two ways through a network. They lay out the kept activations differently, so the choice
// depends on the shape and the GPU alone.
#pragma once

#include "backend/operations/mlp_operations.hpp"
#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

/// One kernel takes a tile of samples through all layers.
namespace fused {
bool fits(const MlpShape& shape, const Gpu& gpu);
void enqueue(Launcher& launcher, const MlpForward& op);
void enqueue(Launcher& launcher, const MlpBackward& op);
void enqueue(Launcher& launcher, const MlpInputGradient& op);
}  // namespace fused

/// A batched cuBLAS product and an epilogue for each layer.
namespace wide {
void enqueue(Launcher& launcher, const MlpForward& op);
void enqueue(Launcher& launcher, const MlpBackward& op);
void enqueue(Launcher& launcher, const MlpInputGradient& op);
}  // namespace wide

/// Unlike fmax this keeps a NaN, so that a diverged network is seen.
DDF_HD float relu(float value) { return value < 0 ? 0 : value; }

DDF_HD float through_relu(float gradient, float activation) {
  return activation > 0 ? gradient : 0;
}

DDF_HD float standardized(const Standardization& scaling, Index row, float value) {
  return (value - scaling.shift[row]) * scaling.scale[row];
}

}  // namespace ddf::cuda

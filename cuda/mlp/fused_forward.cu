// The fused forward pass: one launch for all layers of all networks.
#include <utility>

#include "cuda/mlp/products.cuh"

namespace ddf::cuda::fused {
namespace {

/// Fills each group's row with the first layer's bias and the context's share of it. A warp
/// computes the strip that it will read.
__device__ void project_context(const Tile& tile) {
  const int unit = Tile::own_strip() + lane_index() % kStripRows;
  const float* weights = tile.parameters() + tile.plan().context_weights + unit;
  for (int group = lane_index() / kStripRows; group < tile.groups();
       group += kWarpSize / kStripRows) {
    float sum = tile.parameters()[tile.plan().first_bias + unit];
    for (int row = 0; row < tile.mlp().context_used; ++row) {
      sum += weights[row * tile.units()] * tile.context(row, group);
    }
    tile.group_row(group)[unit] = sum;
  }
}

/// Makes the tile a layer's activations, and keeps them if a pass follows.
template <class Math>
__device__ void activate(const MlpForward& op, const Tile& tile, int layer,
                         const typename Math::Strip& sum) {
  const bool by_group = layer == 0 && tile.plan().shares_context;
  const float* biases = tile.parameters() + tile.plan().bias_offset(layer);
  float* kept = op.activations == nullptr ? nullptr : tile.kept(op.activations, layer);
  replace_tile<Math>(sum, [&](int unit, int column, float4 quad) {
    const float4 bias = make_quad([&](int i) {
      return by_group ? tile.group_row(tile.group_of(column + i))[unit] : __ldg(biases + unit);
    });
    const float4 active = map_quads(quad, bias, [](float x, float b) { return relu(x + b); });
    if (kept != nullptr) store_quad(kept + (unit * kTileSamples + column), active);
    return active;
  });
}

}  // namespace

template <class Math>
static __global__ void __launch_bounds__(kMostThreads)
    mlp_forward_kernel(const __grid_constant__ MlpForward op, const __grid_constant__ Plan plan) {
  const MlpShape& shape = op.mlp.shape;
  const Tile tile(op.mlp, plan, blockIdx.x);
  if (tile.plan().shares_context) project_context(tile);

  for (int layer = 0; layer < shape.depth; ++layer) {
    typename Math::Strip sum;
    if (layer == 0) {
      add_forward_from<Math>(sum, tile, tile.parameters(), tile.plan().features,
                             [&](int row, int column) { return tile.feature(row, column); });
    } else {
      add_forward(sum, tile, tile.weights(layer), tile.units());
    }
    activate<Math>(op, tile, layer, sum);
  }

  const float* bias = tile.parameters() + plan.output_bias;
  emit_rows<Math>(tile, tile.weights(shape.depth), shape.outputs,
                  [&](int row, int column, float value) {
                    tile.write(op.output, shape.outputs, row, column, value + __ldg(bias + row));
                  });
}

bool fits(const MlpShape& shape, const Gpu& gpu) {
  return shape.context_layer == 0 && !shape.learns_context && shape.padded() <= kMostUnits &&
         std::in_range<int>(shape.parameter_count()) &&
         Plan({.shape = shape}).shared_bytes() <= gpu.shared_memory;
}

void enqueue(Launcher& launcher, const MlpForward& op) {
  const Plan plan(op.mlp);
  launcher.launch(launcher.tf32() ? mlp_forward_kernel<Tf32> : mlp_forward_kernel<Fp32>,
                  plan.grid(plan.tiles, op.mlp.networks), op, plan);
}

}  // namespace ddf::cuda::fused

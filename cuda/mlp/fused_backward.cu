// The fused backward passes. The tile holds a layer's deltas, the gradient in its units before the
// ReLU, and they never leave the chip.
//
// No weight gradient is added atomically. Each block sums its tiles, in order, into a copy of the
// gradient that is its own, and a second kernel adds the copies in order.
#include "cuda/mlp/products.cuh"

namespace ddf::cuda::fused {
namespace {

/// Warps that the backward kernel aims at: enough to fill a large GPU, and a bound on the copies of
/// the gradient. It is not taken from the GPU, so the order of the sums is the same on all.
constexpr Index kTargetWarps = 4096;

/// Makes the tile the deltas of `layer`, from those of the layer after it.
template <class Math, class Op>
__device__ void step_back(const Op& op, const Tile& tile, int layer) {
  const MlpShape& shape = op.mlp.shape;
  const float* weights = tile.weights(layer + 1);
  typename Math::Strip sum;
  if (layer + 1 == shape.depth) {
    add_forward_from<Math>(sum, tile, weights, shape.outputs, [&](int row, int column) {
      return tile.read(op.output_gradient, shape.outputs, row, column);
    });
  } else {
    add_backward(sum, tile, weights + Tile::own_strip() * tile.units(), kStripRows);
  }
  const float* kept = tile.kept(op.activations, layer);
  replace_tile<Math>(sum, [&](int unit, int column, float4 quad) {
    return map_quads(quad, fetch_quad(kept + (unit * kTileSamples + column)),
                     [](float delta, float active) { return through_relu(delta, active); });
  });
}

/// A [rows][units] part of a block's copy of the gradient. An entry belongs to the same thread in
/// every tile, so adding to it needs no barrier.
struct GradientRows {
  float* values;
  int units;
  bool fresh;  ///< The block's first tile overwrites, which spares clearing the copies.

  __device__ GradientRows from(int offset) const { return {values + offset, units, fresh}; }
  __device__ void operator()(int row, int unit, float term) const {
    float& entry = values[row * units + unit];
    entry = fresh ? term : entry + term;
  }
  __device__ void operator()(int row, int unit, float4 terms) const {
    float* entries = values + (row * units + unit);
    if (!fresh) add_scaled(terms, 1, load_quad(entries));
    store_quad(entries, terms);
  }
};

/// Every thread of the block must call this, since it holds a barrier.
template <class Math>
__device__ void load_tile(const float* kept) {
  constexpr int kRowLanes = kTileSamples / kQuad;
  const int column = lane_index() % kRowLanes * kQuad;
#pragma unroll
  for (int first = 0; first < kStripRows; first += kWarpSize / kRowLanes) {
    const int unit = Tile::own_strip() + first + lane_index() / kRowLanes;
    store_in_tile<Math>(unit, column, fetch_quad(kept + (unit * kTileSamples + column)));
  }
  __syncthreads();
}

template <class Math>
__device__ void add_output_layer(const MlpBackward& op, const Tile& tile, GradientRows gradient) {
  const MlpShape& shape = op.mlp.shape;
  load_tile<Math>(tile.kept(op.activations, shape.depth - 1));
  const auto delta = [&](int row, int column) {
    return tile.read(op.output_gradient, shape.outputs, row, column);
  };
  emit_outer_from<Math>(tile, shape.outputs, delta,
                        gradient.from(tile.plan().weight_offset(shape.depth)));
  for (int row = warp_index(); row < shape.outputs; row += tile.warps()) {
    const float sum = warp_sum_of(
        kTileSamples, [&](Index column) { return delta(row, static_cast<int>(column)); });
    if (lane_index() == 0) gradient.from(tile.plan().output_bias)(0, row, sum);
  }
}

/// The gradient of the context's weights, from each group's sum of deltas. A warp keeps to its own
/// strip.
__device__ void add_shared_context(const Tile& tile, GradientRows gradient) {
  const int groups = tile.groups();
  for (int group = 0; group < groups; ++group) {
    emit_row_sums(
        tile, [&](int column) { return tile.group_of(column) == group ? 1.F : 0.F; },
        [&](int unit, float sum) { tile.group_row(group)[unit] = sum; });
  }
  __syncwarp();

  const int unit = Tile::own_strip() + lane_index() % kStripRows;
  for (int row = lane_index() / kStripRows; row < tile.mlp().context_used;
       row += kWarpSize / kStripRows) {
    float sum = 0;
    for (int group = 0; group < groups; ++group) {
      sum += tile.context(row, group) * tile.group_row(group)[unit];
    }
    gradient(row, unit, sum);
  }
}

/// Adds to the gradient of a layer's parameters. The tile must hold that layer's deltas.
template <class Math>
__device__ void add_hidden_layer(const MlpBackward& op, const Tile& tile, int layer,
                                 GradientRows gradient) {
  const GradientRows bias = gradient.from(tile.plan().bias_offset(layer));
  emit_row_sums(
      tile, [](int /*column*/) { return 1.F; }, [&](int unit, float sum) { bias(0, unit, sum); });

  if (layer > 0) {
    const float* kept = tile.kept(op.activations, layer - 1);
    emit_outer<Math>(
        tile, tile.units(),
        [&](int row, int column) { return fetch_quad(kept + (row * kTileSamples + column)); },
        gradient.from(tile.plan().weight_offset(layer)));
    return;
  }
  emit_outer_from<Math>(
      tile, tile.plan().features, [&](int row, int column) { return tile.feature(row, column); },
      gradient);
  if (tile.plan().shares_context && op.mlp.context_used > 0) {
    add_shared_context(tile, gradient.from(tile.plan().context_weights));
  }
}

/// Whether no block writes a parameter's gradient: it is a weight of an unused part of the context,
/// or padding of the last bias.
__device__ bool is_unused(const MlpBatch& mlp, Index parameter) {
  const MlpShape& shape = mlp.shape;
  const Index used_context_end = shape.context_offset() + mlp.context_used * shape.padded();
  return (parameter >= used_context_end && parameter < shape.bias_offset(0)) ||
         parameter >= shape.bias_offset(shape.depth) + shape.outputs;
}

}  // namespace

/// `copies` is [networks][gridDim.x][parameter_count].
template <class Math>
static __global__ void __launch_bounds__(kMostThreads)
    mlp_backward_kernel(const __grid_constant__ MlpBackward op, const __grid_constant__ Plan plan,
                        float* copies) {
  const MlpShape& shape = op.mlp.shape;
  float* copy = copies + (Index{blockIdx.y} * gridDim.x + blockIdx.x) * plan.parameter_count;
  for (Index index = blockIdx.x; index < plan.tiles; index += gridDim.x) {
    const Tile tile(op.mlp, plan, index);
    const GradientRows gradient{copy, tile.units(), index == blockIdx.x};
    add_output_layer<Math>(op, tile, gradient);
    for (int layer = shape.depth - 1; layer >= 0; --layer) {
      step_back<Math>(op, tile, layer);
      add_hidden_layer<Math>(op, tile, layer, gradient);
    }
  }
}

/// A thread for each parameter of each network.
static __global__ void add_gradient_copies_kernel(const MlpBackward op, const float* copies,
                                                  Index count) {
  const Index size = op.mlp.shape.parameter_count();
  for_each_row(op.mlp.networks, size, [&](Index network, Index parameter) {
    float sum = 0;
    if (!is_unused(op.mlp, parameter)) {
      const float* first = copies + network * count * size + parameter;
      for (Index copy = 0; copy < count; ++copy) sum += first[copy * size];
    }
    op.parameter_gradient[network * size + parameter] = sum;
  });
}

template <class Math>
static __global__ void __launch_bounds__(kMostThreads)
    mlp_input_gradient_kernel(const __grid_constant__ MlpInputGradient op,
                              const __grid_constant__ Plan plan) {
  const MlpShape& shape = op.mlp.shape;
  const Tile tile(op.mlp, plan, blockIdx.x);
  for (int layer = shape.depth - 1; layer >= 0; --layer) step_back<Math>(op, tile, layer);

  const float* scale = op.mlp.point_scaling.scale + Index{blockIdx.y} * shape.inputs;
  emit_rows<Math>(tile, tile.parameters(), shape.inputs, [&](int row, int column, float value) {
    tile.write(op.point_gradient, shape.inputs, row, column, value * __ldg(scale + row));
  });
}

void enqueue(Launcher& launcher, const MlpBackward& op) {
  const MlpBatch& mlp = op.mlp;
  const Plan plan(mlp);
  const Index most = ceil_div(kTargetWarps, Index{mlp.networks} * plan.warps);
  const Index tiles_per_block = ceil_div(plan.tiles, most);
  const Index count = ceil_div(plan.tiles, tiles_per_block);
  const Index size = mlp.shape.parameter_count();
  auto* copies = launcher.scratch<float>(mlp.networks * count * size);
  launcher.launch(launcher.tf32() ? mlp_backward_kernel<Tf32> : mlp_backward_kernel<Fp32>,
                  plan.grid(count, mlp.networks), op, plan, copies);
  launcher.launch(add_gradient_copies_kernel, column_grid(size, mlp.networks), op, copies, count);
}

void enqueue(Launcher& launcher, const MlpInputGradient& op) {
  const Plan plan(op.mlp);
  launcher.launch(
      launcher.tf32() ? mlp_input_gradient_kernel<Tf32> : mlp_input_gradient_kernel<Fp32>,
      plan.grid(plan.tiles, op.mlp.networks), op, plan);
}

}  // namespace ddf::cuda::fused

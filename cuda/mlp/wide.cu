// Networks too wide to fuse, or with an embedding. A layer of all the networks is one
// strided-batched cuBLAS product on [network][unit][sample] arrays, followed by an epilogue.
#include <utility>

#include "cuda/device/reduce.cuh"
#include "cuda/mlp/passes.hpp"

namespace ddf::cuda::wide {
namespace {

/// Rows that a thread of an elementwise kernel takes, to spread the cost of finding its group.
constexpr Index kRowsPerThread = 8;

/// A layer's scratch in a forward pass that keeps nothing: 64 MB, however many points there are.
constexpr Index kChunkFloats = Index{16} << 20;

/// The number of rows and columns that an operation covers in the matrix of every network.
struct Extent {
  Index rows, columns;
};

/// The context's share of its layer, [network][unit][group], for samples from `first` on.
struct GroupTerms {
  Matrices<const float> values;
  Index first = 0;
  Index group_size = 1;
};

}  // namespace

static __global__ void standardize_kernel(const Matrices<const float> values,
                                          const Standardization scaling, const Extent extent,
                                          const Matrices<float> result) {
  for_each_row(extent.rows, extent.columns, [&](Index row, Index column) {
    result.row(blockIdx.z, row)[column] =
        standardized(scaling, blockIdx.z * extent.rows + row, values.row(blockIdx.z, row)[column]);
  });
}

static __global__ void bias_kernel(const Matrices<float> sums, const Extent extent,
                                   const Matrices<const float> bias, const GroupTerms terms,
                                   bool rectify) {
  const bool grouped = terms.values.data != nullptr;
  const Index group = grouped ? (terms.first + grid_column()) / terms.group_size : 0;
  for_each_row(extent.rows, extent.columns, [&](Index row, Index column) {
    float& entry = sums.row(blockIdx.z, row)[column];
    float sum = entry + bias.row(blockIdx.z, 0)[row];
    if (grouped) sum += terms.values.row(blockIdx.z, row)[group];
    entry = rectify ? relu(sum) : sum;
  });
}

static __global__ void mask_kernel(const Matrices<float> deltas, const Extent extent,
                                   const Matrices<const float> activations) {
  for_each_row(extent.rows, extent.columns, [&](Index row, Index column) {
    float& delta = deltas.row(blockIdx.z, row)[column];
    delta = through_relu(delta, activations.row(blockIdx.z, row)[column]);
  });
}

static __global__ void scale_rows_kernel(const Matrices<float> values, const Extent extent,
                                         const float* scales) {
  for_each_row(extent.rows, extent.columns, [&](Index row, Index column) {
    values.row(blockIdx.z, row)[column] *= scales[blockIdx.z * extent.rows + row];
  });
}

static __global__ void add_context_gradients_kernel(const MlpBackward op,
                                                    const Matrices<const float> by_network) {
  const MlpBatch& mlp = op.mlp;
  for_each_row(mlp.context_used, mlp.batch.groups, [&](Index row, Index group) {
    float sum = 0;
    for (int network = 0; network < mlp.networks; ++network)
      sum += by_network.row(network, row)[group];
    op.context_gradient[row * mlp.batch.groups + group] = sum * mlp.context_scaling.scale[row];
  });
}

/// Sums each run of `length` columns into an entry of `sums`. A warp takes `per_warp` runs, so that
/// short ones leave no lanes idle.
static __global__ void sum_runs_kernel(const Matrices<const float> values, Index length,
                                       int per_warp, const Matrices<float> sums,
                                       const Extent extent) {
  const Index run = grid_warp() * per_warp + lane_index() % per_warp;
  const Index row = run / extent.columns;
  const Index column = run % extent.columns;
  float sum = 0;
  if (row < extent.rows) {
    const float* first = values.row(blockIdx.y, row) + column * length;
    for (Index i = lane_index() / per_warp; i < length; i += kWarpSize / per_warp) sum += first[i];
  }
  sum = warp_sum(sum, per_warp);
  if (row < extent.rows && lane_index() < per_warp) sums.row(blockIdx.y, row)[column] = sum;
}

namespace {

/// The steps that the three passes are made of.
class Layers {
 public:
  Layers(Launcher& launcher, const MlpBatch& mlp) : launcher_(launcher), mlp_(mlp) {}

  Index units() const { return mlp_.shape.padded(); }
  Index samples() const { return mlp_.batch.samples(); }

  /// A part of each network's parameters, or of their gradient.
  template <class T>
  Matrices<T> part(T* parameters, Index offset) const {
    return {parameters + offset, units(), mlp_.shape.parameter_count()};
  }
  Matrices<const float> weights(int layer) const {
    return part(mlp_.parameters, mlp_.shape.weight_offset(layer));
  }
  /// An operation's [networks][rows][samples] argument, from sample `first` on.
  template <class T>
  Matrices<T> argument(T* values, Index rows, Index first = 0) const {
    return {values + first, samples(), rows * samples()};
  }
  template <class T>
  Matrices<T> kept(T* activations, int layer) const {
    const Index size = units() * pitch(samples());
    return {activations + layer * size, pitch(samples()), mlp_.shape.depth * size};
  }
  Matrices<float> scratch(Extent extent) const {
    const Index size = extent.rows * pitch(extent.columns);
    return {launcher_.scratch<float>(mlp_.networks * size), pitch(extent.columns), size};
  }

  void multiply(Matrices<float> result, Extent extent, Index depth, Factor left,
                Factor right) const {
    launcher_.multiply({mlp_.networks, extent.rows, extent.columns, depth, left, right, result, 0,
                        launcher_.queue().precision()});
  }

  Grid grid(Extent extent) const {
    return column_grid(extent.columns, ceil_div(extent.rows, kRowsPerThread), mlp_.networks);
  }

  void standardize_points(Index first, Index count, Matrices<float> result) const {
    const Extent extent{mlp_.shape.inputs, count};
    launcher_.launch(standardize_kernel, grid(extent), argument(mlp_.points, extent.rows, first),
                     mlp_.point_scaling, extent, result);
  }

  /// One matrix, which all the networks share.
  Matrices<const float> standardized_context() const {
    const Extent extent{mlp_.context_used, mlp_.batch.groups};
    const Matrices<float> result{launcher_.scratch<float>(extent.rows * pitch(extent.columns)),
                                 pitch(extent.columns)};
    launcher_.launch(
        standardize_kernel, column_grid(extent.columns, ceil_div(extent.rows, kRowsPerThread)),
        Matrices<const float>{mlp_.context, extent.columns}, mlp_.context_scaling, extent, result);
    return result;
  }

  GroupTerms project_context() const {
    if (mlp_.context_used == 0) return {};
    const Extent extent{units(), mlp_.batch.groups};
    const Matrices<float> projected = scratch(extent);
    multiply(projected, extent, mlp_.context_used,
             transposed(part(mlp_.parameters, mlp_.shape.context_offset())),
             plain(standardized_context()));
    return {projected, 0, mlp_.batch.group_size};
  }

  void forward(int layer, Index count, Matrices<const float> input, const GroupTerms& terms,
               Matrices<float> result) const {
    const MlpShape& shape = mlp_.shape;
    const bool hidden = layer < shape.depth;
    const Extent extent{hidden ? units() : shape.outputs, count};
    multiply(result, extent, layer == 0 ? shape.inputs : units(), {weights(layer), hidden},
             plain(input));
    launcher_.launch(bias_kernel, grid(extent), result, extent,
                     part(mlp_.parameters, shape.bias_offset(layer)),
                     layer == shape.context_layer ? terms : GroupTerms{}, hidden);
  }

  /// Calls visit(layer, deltas) for each hidden layer from the last, and returns the first's.
  template <class Op, class Visit>
  Matrices<const float> backward(const Op& op, Visit visit) const {
    const MlpShape& shape = mlp_.shape;
    const Extent extent{units(), samples()};
    const Matrices<float> buffers[] = {scratch(extent), scratch(extent)};
    Matrices<const float> later = argument(op.output_gradient, shape.outputs);
    for (int layer = shape.depth - 1; layer >= 0; --layer) {
      const bool last = layer + 1 == shape.depth;
      const Matrices<float> deltas = buffers[layer % 2];
      multiply(deltas, extent, last ? shape.outputs : units(), {weights(layer + 1), last},
               plain(later));
      launcher_.launch(mask_kernel, grid(extent), deltas, extent, kept(op.activations, layer));
      later = deltas;
      visit(layer, later);
    }
    return later;
  }

  /// Each entry of `sums` is that of `length` consecutive values.
  void sum_runs(Matrices<const float> values, Index length, Matrices<float> sums,
                Extent extent) const {
    int per_warp = kWarpSize;
    while (per_warp > 1 && length * per_warp > kWarpSize) per_warp /= 2;
    Grid warps = warp_grid(ceil_div(extent.rows * extent.columns, per_warp));
    warps.blocks.y = mlp_.networks;
    launcher_.launch(sum_runs_kernel, warps, values, length, per_warp, sums, extent);
  }

 private:
  /// Rows start on 128-byte lines, which cuBLAS's fastest kernels ask for.
  static Index pitch(Index columns) { return round_up(columns, kWarpSize); }

  Launcher& launcher_;
  const MlpBatch& mlp_;
};

void store_bias_gradient(const Layers& layers, const MlpBackward& op, int layer, Index rows,
                         Matrices<const float> deltas) {
  Matrices<float> bias = layers.part(op.parameter_gradient, op.mlp.shape.bias_offset(layer));
  bias.row_stride = 1;
  layers.sum_runs(deltas, layers.samples(), bias, {rows, 1});
}

void store_first_layer_gradient(const Layers& layers, const MlpBackward& op,
                                Matrices<const float> deltas) {
  const MlpBatch& mlp = op.mlp;
  const Matrices<float> points = layers.scratch({mlp.shape.inputs, layers.samples()});
  layers.standardize_points(0, layers.samples(), points);
  layers.multiply(layers.part(op.parameter_gradient, 0), {mlp.shape.inputs, layers.units()},
                  layers.samples(), plain(points), transposed(deltas));
}

void store_context_gradients(Launcher& launcher, const MlpBackward& op,
                             Matrices<const float> deltas) {
  const MlpBatch& mlp = op.mlp;
  const Layers layers(launcher, mlp);
  const Extent by_group{layers.units(), mlp.batch.groups};
  const Matrices<float> sums = layers.scratch(by_group);
  layers.sum_runs(deltas, mlp.batch.group_size, sums, by_group);
  layers.multiply(layers.part(op.parameter_gradient, mlp.shape.context_offset()),
                  {mlp.context_used, layers.units()}, mlp.batch.groups,
                  plain(layers.standardized_context()), transposed(sums));
  if (op.context_gradient == nullptr) return;

  const Extent extent{mlp.context_used, mlp.batch.groups};
  const Matrices<float> by_network = layers.scratch(extent);
  layers.multiply(by_network, extent, layers.units(),
                  plain(layers.part(mlp.parameters, mlp.shape.context_offset())), plain(sums));
  launcher.launch(add_context_gradients_kernel, column_grid(extent.columns, extent.rows), op,
                  by_network);
}

}  // namespace

void enqueue(Launcher& launcher, const MlpForward& op) {
  const MlpShape& shape = op.mlp.shape;
  const Layers layers(launcher, op.mlp);
  const bool keeps = op.activations != nullptr;
  const Index most = round_up(ceil_div(kChunkFloats, op.mlp.networks * layers.units()), kWarpSize);
  const Index chunk = keeps ? layers.samples() : smaller(layers.samples(), most);
  const Extent transient{keeps ? 0 : layers.units(), chunk};
  const Matrices<float> buffers[] = {layers.scratch(transient), layers.scratch(transient)};
  const Matrices<float> points = layers.scratch({shape.inputs, chunk});

  for (GroupTerms terms = layers.project_context(); terms.first < layers.samples();
       terms.first += chunk) {
    const Index count = smaller(chunk, layers.samples() - terms.first);
    layers.standardize_points(terms.first, count, points);
    Matrices<float> input = points;
    for (int layer = 0; layer < shape.depth; ++layer) {
      const Matrices<float> result =
          keeps ? layers.kept(op.activations, layer) : buffers[layer % 2];
      layers.forward(layer, count, std::exchange(input, result), terms, result);
    }
    layers.forward(shape.depth, count, input, terms,
                   layers.argument(op.output, shape.outputs, terms.first));
  }
}

void enqueue(Launcher& launcher, const MlpBackward& op) {
  const MlpShape& shape = op.mlp.shape;
  const Layers layers(launcher, op.mlp);
  const auto store_weights = [&](int layer, Index rows, Matrices<const float> left,
                                 Matrices<const float> right) {
    layers.multiply(layers.part(op.parameter_gradient, shape.weight_offset(layer)),
                    {rows, layers.units()}, layers.samples(), plain(left), transposed(right));
  };
  // No product writes the gradient of an unused part of the context, or of the last bias's padding.
  launcher.zero(op.parameter_gradient, op.mlp.networks * shape.parameter_count());

  const Matrices<const float> outer = layers.argument(op.output_gradient, shape.outputs);
  store_weights(shape.depth, shape.outputs, outer, layers.kept(op.activations, shape.depth - 1));
  store_bias_gradient(layers, op, shape.depth, shape.outputs, outer);
  const auto first = layers.backward(op, [&](int layer, Matrices<const float> deltas) {
    store_bias_gradient(layers, op, layer, layers.units(), deltas);
    if (layer == shape.context_layer && op.mlp.context_used > 0)
      store_context_gradients(launcher, op, deltas);
    if (layer > 0)
      store_weights(layer, layers.units(), layers.kept(op.activations, layer - 1), deltas);
  });
  store_first_layer_gradient(layers, op, first);
}

void enqueue(Launcher& launcher, const MlpInputGradient& op) {
  const Layers layers(launcher, op.mlp);
  const auto deltas = layers.backward(op, [](int /*layer*/, Matrices<const float> /*deltas*/) {});
  const Extent extent{op.mlp.shape.inputs, layers.samples()};
  const Matrices<float> result = layers.argument(op.point_gradient, extent.rows);
  layers.multiply(result, extent, layers.units(), plain(layers.weights(0)), plain(deltas));
  launcher.launch(scale_rows_kernel, layers.grid(extent), result, extent,
                  op.mlp.point_scaling.scale);
}

}  // namespace ddf::cuda::wide

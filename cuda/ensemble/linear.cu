// Covariances and affine maps of a large ensemble, as cuBLAS products.
//
// Samples are centred before they are multiplied, or a large mean would cancel the float32
// result's digits. That takes a copy, which is made a chunk at a time.
#include "cuda/device/reduce.cuh"
#include "cuda/ensemble/small_ensembles.hpp"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// The scratch for a chunk: 32 MB, which a large GPU's L2 cache holds until the product reads it.
constexpr Index kChunkFloats = Index{8} << 20;

/// Samples in one product of a covariance. A d × d result is too few tiles to fill a GPU, so the
/// slices form a batch; they are then added in double, so float32 never sums more than this many.
constexpr Index kSliceSamples = 512;

/// Samples first … first + count − 1 of `samples`, in rows that are zero-padded to `stride`.
struct Chunk {
  Index samples, first, count, stride;
};

}  // namespace

static __global__ void centre_kernel(const CentredRows input, const float* weights,
                                     const Chunk chunk, float* centred) {
  for_each_row(input.rows, chunk.stride, [&](Index row, Index column) {
    float value = 0;
    if (column < chunk.count) {
      const Index sample = chunk.first + column;
      value = static_cast<float>(input.values[row * chunk.samples + sample] - input.centres[row]);
      if (weights != nullptr) value *= weights[sample];
    }
    centred[row * chunk.stride + column] = value;
  });
}

/// A warp for each entry: a small covariance has few entries and thousands of slices.
static __global__ void add_slices_kernel(const Covariance op, const float* products, Index slices,
                                         bool accumulate) {
  const Index entries = Index{op.left.rows} * op.right.rows;
  const Index entry = grid_warp();
  if (entry >= entries) return;
  double sum =
      warp_sum_of(slices, [&](Index slice) -> double { return products[slice * entries + entry]; });
  if (lane_index() != 0) return;
  if (op.weights == nullptr) sum /= static_cast<double>(op.samples);
  op.result[entry] = accumulate ? op.result[entry] + sum : sum;
}

static __global__ void start_affine_map_kernel(const AffineMap op) {
  for_each_row(op.rows, op.samples, [&](Index row, Index sample) {
    float& output = op.output[row * op.samples + sample];
    output = op.keep == 0 ? op.bias[row] : op.keep * output + op.bias[row];
  });
}

void enqueue(Launcher& launcher, const Covariance& op) {
  if (small::fits(op)) {
    small::enqueue(launcher, op);
    return;
  }
  const Index entries = Index{op.left.rows} * op.right.rows;
  const Index slice_floats = (op.left.rows + op.right.rows) * kSliceSamples + entries;
  const Index most_slices =
      smaller(ceil_div(op.samples, kSliceSamples), larger<Index>(1, kChunkFloats / slice_floats));
  const Index capacity = most_slices * kSliceSamples;
  auto* left = launcher.scratch<float>(op.left.rows * capacity);
  auto* right = launcher.scratch<float>(op.right.rows * capacity);
  auto* products = launcher.scratch<float>(most_slices * entries);

  for (Index first = 0; first < op.samples; first += capacity) {
    const Index count = smaller(capacity, op.samples - first);
    const Index slices = ceil_div(count, kSliceSamples);
    const Chunk chunk{op.samples, first, count, slices * kSliceSamples};
    launcher.launch(centre_kernel, column_grid(chunk.stride, op.left.rows), op.left, op.weights,
                    chunk, left);
    launcher.launch(centre_kernel, column_grid(chunk.stride, op.right.rows), op.right, nullptr,
                    chunk, right);
    launcher.multiply({.count = slices,
                       .rows = op.left.rows,
                       .columns = op.right.rows,
                       .depth = kSliceSamples,
                       .left = plain({left, chunk.stride, kSliceSamples}),
                       .right = transposed({right, chunk.stride, kSliceSamples}),
                       .result = {products, op.right.rows, entries}});
    launcher.launch(add_slices_kernel, warp_grid(entries), op, products, slices, first > 0);
  }
}

void enqueue(Launcher& launcher, const AffineMap& op) {
  if (small::fits(op)) {
    small::enqueue(launcher, op);
    return;
  }
  const Index capacity =
      round_up(smaller(op.samples, ceil_div(kChunkFloats, op.input.rows)), kWarpSize);
  auto* centred = launcher.scratch<float>(op.input.rows * capacity);
  launcher.launch(start_affine_map_kernel, column_grid(op.samples, op.rows), op);

  for (Index first = 0; first < op.samples; first += capacity) {
    const Index count = smaller(capacity, op.samples - first);
    const Chunk chunk{op.samples, first, count, round_up(count, kWarpSize)};
    launcher.launch(centre_kernel, column_grid(chunk.stride, op.input.rows), op.input, nullptr,
                    chunk, centred);
    launcher.multiply({.rows = op.rows,
                       .columns = count,
                       .depth = op.input.rows,
                       .left = plain({op.matrix, op.input.rows}),
                       .right = plain({centred, chunk.stride}),
                       .result = {op.output + first, op.samples},
                       .keep = 1});
  }
}

}  // namespace ddf::cuda

// Kernel density estimates in log space.
//
// A thread owns a point and keeps its distances to a tile of samples in registers. The block
// stages the tile in shared memory, where all lanes read the same quad: one broadcast feeds eight
// instructions. Distances are sums of squared differences, not the expansion that a GEMM would
// need, which cancels for nearby points.
#include "cuda/device/quad.cuh"
#include "cuda/device/reduce.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

constexpr int kPointsPerBlock = 128;
constexpr int kTileSamples = 32;
constexpr int kStagedRows = 64;

/// A thousand points are only eight blocks, so the samples are split until there are about so many.
constexpr Index kTargetBlocks = 1024;
constexpr Index kLeastSliceSamples = 256;

using Tile = float[kTileSamples];

/// Adds |sample − point|² for the tile that starts at `first`. Beyond the last sample it repeats
/// that sample, so the sums stay finite.
__device__ void add_distances(const KernelSum& op, Index first, Index point, Tile& distances) {
  __shared__ __align__(16) float staged[kStagedRows][kTileSamples];
  const Index sample = smaller(first + lane_index(), op.samples - 1);
  for (int first_row = 0; first_row < op.dimension; first_row += kStagedRows) {
    const int rows = smaller(kStagedRows, op.dimension - first_row);
    __syncthreads();
    for (int row = warp_index(); row < rows; row += kPointsPerBlock / kWarpSize) {
      staged[row][lane_index()] = op.centres[(first_row + row) * op.samples + sample];
    }
    __syncthreads();
    for (int row = 0; row < rows; ++row) {
      const float x = op.points[(first_row + row) * op.count + point];
      Tile centres;
      load_quads(staged[row], centres);
#pragma unroll
      for (int s = 0; s < kTileSamples; ++s) distances[s] += (centres[s] - x) * (centres[s] - x);
    }
  }
}

__device__ float sample_energy(const KernelSum& op, Index sample) {
  if (sample >= op.samples) return kInfinity;
  return op.energies == nullptr ? 0 : op.energies[sample];
}

/// Rescales the running sum once for the tile, which leaves one exponential for each pair.
__device__ void add_tile(const KernelSum& op, Index first, Index point, WeightSum& total) {
  Tile energies = {};
  add_distances(op, first, point, energies);
  float lowest = kInfinity;
#pragma unroll
  for (int s = 0; s < kTileSamples; ++s) {
    energies[s] = 0.5F * energies[s] + sample_energy(op, first + s);
    lowest = fminf(lowest, energies[s]);
  }
  total.lower_to(lowest);
  float sum = 0;
#pragma unroll
  for (const float energy : energies) sum += relative_weight(energy, total.lowest);
  total.sum += sum;
}

}  // namespace

static __global__ void __launch_bounds__(kPointsPerBlock)
    kernel_sum_kernel(const KernelSum op, Index slice_samples, WeightSum* partials) {
  static_assert(kTileSamples == kWarpSize, "a warp stages a row");
  const Index begin = blockIdx.y * slice_samples;
  const Index end = smaller(begin + slice_samples, op.samples);
  const Index point = grid_column();
  WeightSum total;
  for (Index first = begin; first < end; first += kTileSamples) {
    add_tile(op, first, smaller(point, op.count - 1), total);
  }
  if (point < op.count) partials[blockIdx.y * op.count + point] = total;
}

static __global__ void merge_kernel_sums_kernel(const KernelSum op, Index slices,
                                                const WeightSum* partials) {
  const Index point = grid_column();
  if (point >= op.count) return;
  WeightSum total;
  for (Index slice = 0; slice < slices; ++slice) total.add(partials[slice * op.count + point]);
  op.log_sums[point] = total.logarithm();
}

void enqueue(Launcher& launcher, const KernelSum& op) {
  const Index point_blocks = ceil_div(op.count, kPointsPerBlock);
  const Index slice_samples =
      round_up(ceil_div(op.samples, ceil_div(kTargetBlocks, point_blocks)), kLeastSliceSamples);
  const Index slices = ceil_div(op.samples, slice_samples);
  auto* partials = launcher.scratch<WeightSum>(slices * op.count);
  launcher.launch(kernel_sum_kernel, {blocks(point_blocks, slices), kPointsPerBlock}, op,
                  slice_samples, partials);
  launcher.launch(merge_kernel_sums_kernel, column_grid(op.count), op, slices, partials);
}

}  // namespace ddf::cuda

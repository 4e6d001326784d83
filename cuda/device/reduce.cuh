// Reductions over warps and blocks. Each is a fixed tree, so a result repeats to the last bit.
#pragma once

#include <cmath>
#include <limits>

#include "cuda/device/threads.cuh"

namespace ddf::cuda {

constexpr float kInfinity = std::numeric_limits<float>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// Sums over the lanes that are equal modulo `columns`, a power of two. The butterfly leaves the
/// same bits in every one of them. The whole warp must call it.
template <class T>
__device__ T warp_sum(T value, int columns = 1) {
  for (int distance = kWarpSize / 2; distance >= columns; distance /= 2) {
    value += __shfl_xor_sync(kAllLanes, value, distance);
  }
  return value;
}

/// The least of the warp's values that are not NaN, in every lane.
__device__ inline float warp_min(float value) {
  for (int distance = kWarpSize / 2; distance >= 1; distance /= 2) {
    value = fminf(value, __shfl_xor_sync(kAllLanes, value, distance));
  }
  return value;
}

/// Σ term(i) for i below `count`, by one warp.
template <class Term>
__device__ auto warp_sum_of(Index count, Term term) {
  decltype(term(Index{})) sum = 0;
  for (Index i = lane_index(); i < count; i += kWarpSize) sum += term(i);
  return warp_sum(sum);
}

/// As warp_sum, over a block of kBlockThreads. `partials` is shared memory for kBlockWarps ×
/// `columns` values. It is a barrier, and `partials` is free again when it returns.
template <class T>
__device__ T block_sum(T value, T* partials, int columns = 1) {
  value = warp_sum(value, columns);
  if (lane_index() < columns) partials[warp_index() * columns + lane_index()] = value;
  __syncthreads();
  T sum = 0;
  for (int warp = 0; warp < kBlockWarps; ++warp) {
    sum += partials[warp * columns + lane_index() % columns];
  }
  __syncthreads();
  return sum;
}

/// exp(−energy) relative to the weight of the lowest energy. An infinite energy weighs nothing
/// even where it is the lowest, and a NaN stays one.
__device__ inline float relative_weight(float energy, float lowest) {
  return energy == kInfinity ? 0 : expf(lowest - energy);
}

/// Σ exp(−energy) as sum · exp(−lowest), which neither overflows nor underflows.
struct WeightSum {
  float lowest = kInfinity;
  double sum = 0;

  /// Makes ready for terms whose energies are no lower than `energy`.
  __device__ void lower_to(float energy) {
    if (energy >= lowest || std::isnan(energy)) return;
    sum *= relative_weight(lowest, energy);
    lowest = energy;
  }
  __device__ void add(const WeightSum& other) {
    lower_to(other.lowest);
    sum += other.sum * relative_weight(other.lowest, lowest);
  }
  __device__ double logarithm() const { return log(sum) - lowest; }
};

}  // namespace ddf::cuda

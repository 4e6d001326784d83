// Where a thread stands, and the grids of kernels that give each element a thread.
#pragma once

#include <algorithm>

#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

constexpr int kWarpSize = 32;
constexpr unsigned kAllLanes = 0xFFFFFFFF;

/// Eight warps: enough to share a block's set-up, and a divisor of every architecture's limit of
/// threads on a multiprocessor.
constexpr int kBlockThreads = 256;
constexpr int kBlockWarps = kBlockThreads / kWarpSize;

/// CUDA's limit on a grid's y and z.
constexpr Index kMaxGridRows = 65535;

// All blocks are one-dimensional.
__device__ inline int thread_index() { return static_cast<int>(threadIdx.x); }
// Divided while unsigned, so the compiler knows their range and turns further divisions to shifts.
__device__ inline int lane_index() { return static_cast<int>(threadIdx.x % kWarpSize); }
__device__ inline int warp_index() { return static_cast<int>(threadIdx.x / kWarpSize); }
__device__ inline Index grid_column() { return Index{blockIdx.x} * blockDim.x + threadIdx.x; }
__device__ inline Index grid_warp() { return grid_column() / kWarpSize; }

/// A thread for each column of each of `matrices` matrices; see for_each_row. Neighbouring threads
/// take neighbouring columns, so a warp's accesses to a row coalesce.
inline Grid column_grid(Index columns, Index rows = 1, Index matrices = 1) {
  return {blocks(ceil_div(columns, kBlockThreads), std::min(rows, kMaxGridRows), matrices),
          kBlockThreads};
}

/// Calls body(row, column) for the calling thread's share of a column_grid.
template <class Body>
__device__ void for_each_row(Index rows, Index columns, Body body) {
  const Index column = grid_column();
  if (column >= columns) return;
  for (Index row = blockIdx.y; row < rows; row += gridDim.y) body(row, column);
}

/// Calls body(i) for the calling thread's share of 0 … count − 1, which its block divides.
template <class Body>
__device__ void for_block(int count, Body body) {
#pragma unroll 1
  for (int i = thread_index(); i < count; i += static_cast<int>(blockDim.x)) body(i);
}

/// One column of a row-major matrix.
struct Column {
  const float* first;
  Index stride;

  __device__ float operator[](int row) const { return first[row * stride]; }
};

/// The floats of a 32-byte sector, the least that coalesces.
constexpr int kSectorFloats = 8;

/// How many of `count` items a block takes: a power of two within the limits, and as many as leave
/// a block for each multiprocessor of an A100. No result may depend on it.
inline Index spread_share(Index count, Index least, Index most) {
  constexpr Index kMultiprocessors = 108;
  Index share = most;
  while (share > least && ceil_div(count, share) < kMultiprocessors) share /= 2;
  return share;
}

/// A warp for each task; see grid_warp.
inline Grid warp_grid(Index tasks) { return {blocks(ceil_div(tasks, kBlockWarps)), kBlockThreads}; }

}  // namespace ddf::cuda

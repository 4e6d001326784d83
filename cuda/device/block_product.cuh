// A Dense layer on the few columns of one block.
#pragma once

#include "backend/operations/layer_operations.hpp"
#include "cuda/device/quad.cuh"
#include "cuda/device/threads.cuh"

namespace ddf::cuda {

/// The columns of some consecutive sequences, in arrays whose last index is the sequence.
struct OwnColumns {
  Index sequences, first;
  int width;

  __device__ int count(Index columns) const {
    return static_cast<int>(columns / sequences) * width;
  }
  __device__ Index operator[](int own) const {
    return own / width * sequences + first + own % width;
  }
};

/// A tile of 64 outputs by 64 columns, of which a thread has 4 by 4. Both factors pass through
/// shared memory 32 inputs at a time, and the next 32 are fetched into registers meanwhile. A sum
/// runs over the inputs in order, whatever the tiling.
class BlockProduct {
 public:
  static constexpr int kSide = 64;

  __device__ BlockProduct(const Dense& op, const OwnColumns& own, int first_row, int first_column)
      : op_(op),
        own_(own),
        first_row_(first_row),
        first_column_(first_column),
        columns_(smaller(kSide, own.count(op.shape.columns) - first_column)) {}

  /// Every thread of the block must call this, since it holds barriers.
  __device__ void run() {
    __shared__ float4 staged[2][kSide * kPitch / kQuad];
    auto* weights = reinterpret_cast<float*>(staged[0]);
    auto* inputs = reinterpret_cast<float*>(staged[1]);
    fetch(0);
    for (int first = 0; first < op_.shape.inputs; first += kDepth) {
      __syncthreads();
#pragma unroll
      for (int n = 0; n < kFetched; ++n) {
        weights[weight_place(n).line * kPitch + weight_place(n).k] = next_weights_[n];
        inputs[across(n).line * kPitch + across(n).k] = next_inputs_[n];
      }
      __syncthreads();
      fetch(first + kDepth);
      add_staged(weights, inputs);
    }
    store();
  }

 private:
  static constexpr int kDepth = 32;
  static constexpr int kPitch = kDepth + kQuad;
  static constexpr int kTeams = 16;  ///< The threads along each side of the tile.
  static constexpr int kShare = kSide / kTeams;
  static constexpr int kFetched = kSide * kDepth / kBlockThreads;

  struct Place {
    int line, k;
  };
  /// For memory that runs across the lines: a warp reads four sectors, and stores to 32 banks.
  __device__ static Place across(int n) {
    return {n * kSectorFloats + thread_index() % kSectorFloats, thread_index() / kSectorFloats};
  }
  __device__ Place weight_place(int n) const {
    return op_.transposed ? across(n) : Place{n * kBlockWarps + warp_index(), lane_index()};
  }
  __device__ static int own_row(int r) { return thread_index() / kTeams + r * kTeams; }
  __device__ static int own_column(int c) { return thread_index() % kTeams + c * kTeams; }

  __device__ void fetch(int first) {
    const DenseShape& shape = op_.shape;
#pragma unroll
    for (int n = 0; n < kFetched; ++n) {
      const int row = first_row_ + weight_place(n).line;
      const int k = first + weight_place(n).k;
      const int at = op_.transposed ? k * shape.outputs + row : row * shape.inputs + k;
      next_weights_[n] = row < shape.outputs && k < shape.inputs ? op_.weights[at] : 0;
      const auto [column, input] = across(n);
      next_inputs_[n] =
          column < columns_ && first + input < shape.inputs
              ? op_.input.values[(first + input) * shape.columns + own_[first_column_ + column]]
              : 0;
    }
  }

  __device__ void add_staged(const float* weights, const float* inputs) {
#pragma unroll 2
    for (int k = 0; k < kDepth; k += kQuad) {
      float4 left[kShare];
#pragma unroll
      for (int r = 0; r < kShare; ++r) left[r] = load_quad(weights + own_row(r) * kPitch + k);
#pragma unroll
      for (int c = 0; c < kShare; ++c) {
        if (c * kTeams >= columns_) break;
        const float4 right = load_quad(inputs + own_column(c) * kPitch + k);
#pragma unroll
        for (int r = 0; r < kShare; ++r) add_dot(sums_[r][c], left[r], right);
      }
    }
  }

  __device__ void store() const {
#pragma unroll
    for (int c = 0; c < kShare; ++c) {
      if (own_column(c) >= columns_) break;
      const Index column = own_[first_column_ + own_column(c)];
#pragma unroll
      for (int r = 0; r < kShare; ++r) {
        const int row = first_row_ + own_row(r);
        if (row >= op_.shape.outputs) break;
        const Index at = row * op_.shape.columns + column;
        op_.output.values[at] = (op_.start == nullptr ? 0 : op_.start[at]) +
                                (op_.bias == nullptr ? 0 : op_.bias[row]) + sums_[r][c];
      }
    }
  }

  const Dense& op_;
  OwnColumns own_;
  int first_row_, first_column_, columns_;
  float sums_[kShare][kShare] = {};
  float next_weights_[kFetched] = {}, next_inputs_[kFetched] = {};
};

}  // namespace ddf::cuda

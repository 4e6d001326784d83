// A warp's running matrix product in registers, in FP32.
//
// The lanes form 4 rows of 8. A row of lanes reads one quad of the left factor, a broadcast, and
// 128 bytes of the right factor that lie in 32 different banks.
#pragma once

#include "cuda/mlp/plan.cuh"

namespace ddf::cuda::fused {

/// A left factor in global memory, of up to a strip of rows.
struct Left {
  const float* values;
  int pitch, rows, depth;
  float* staging;  ///< Shared memory that belongs to this warp alone.
};

/// A lane's quad among the eight terms of a left factor that lies [depth][rows] in global memory.
/// Four lanes read 64 consecutive bytes, and the next four store 16 banks further on.
struct QuadOfRows {
  __device__ static int row() { return lane_index() % 4 * kQuad; }
  __device__ static int k() { return lane_index() / 8 + lane_index() / 4 % 2 * 4; }
  __device__ static void stage(float* first, float4 quad) { store_quad(first, quad); }
};

/// A lane's four floats of a left factor that lies [rows][depth]. Two lanes read a 32-byte sector,
/// and the transposing stores fall in 32 different banks.
struct QuadOfTerms {
  __device__ static int row() { return lane_index() / 2; }
  __device__ static int k() { return lane_index() % 2 * kQuad; }
  __device__ static void stage(float* first, float4 quad) {
    for_quad(quad, [first](int i, float value) { first[i * kStagedPitch] = value; });
  }
};

/// Calls step(staged, k) for each eight terms of a left factor. left(row, k) is the quad at that
/// place of a [rows][depth] matrix, which counts as zero beyond. The next piece is fetched into
/// registers while this one is multiplied, which hides the latency of global memory.
template <class Quad, class Quads, class Step>
__device__ void for_staged_steps(float* staging, int rows, int depth, Quads left, Step step) {
  static_assert(kStagedDepth == 2 * kDepthStep);
  constexpr int kSecondHalf = kDepthStep * kStagedPitch;
  const auto fetch = [&](int first) {
    const int k = first + Quad::k();
    return Quad::row() < rows && k < depth ? left(Quad::row(), k) : float4{};
  };
  float* own = staging + (Quad::k() * kStagedPitch + Quad::row());
  float4 early = fetch(0);
  float4 late = fetch(kDepthStep);
#pragma unroll 1
  for (int first = 0; first < depth; first += kStagedDepth) {
    __syncwarp();
    Quad::stage(own, early);
    Quad::stage(own + kSecondHalf, late);
    __syncwarp();
    early = fetch(first + kStagedDepth);
    late = fetch(first + kStagedDepth + kDepthStep);
    step(staging, first);
    if (first + kDepthStep < depth) step(staging + kSecondHalf, first + kDepthStep);
  }
}

struct Fp32 {
  static constexpr int kLaneColumns = 8;

  /// A value as the tile stores it. Only TF32 rounds it.
  __device__ static float stored(float x) { return x; }

  __device__ static int first_row() { return lane_index() / kLaneColumns * kQuad; }
  __device__ static int lane_column() { return lane_index() % kLaneColumns; }

  /// [16][samples] = left · tile. A lane holds 4 × 8 sums, so three loads feed 32 multiply-adds.
  class Strip {
   public:
    /// Adds left · tile, where `left` lies [depth][rows]. The tile must be padded with zeros from
    /// that depth to a multiple of eight.
    __device__ void add_transposed(const Left& left, const float* tile) {
      add<QuadOfRows>(left, tile, [&](int row, int k) { return k * left.pitch + row; });
    }
    /// Adds left · tile, where `left` lies [rows][depth] and the depth is a multiple of 16.
    __device__ void add_plain(const Left& left, const float* tile) {
      add<QuadOfTerms>(left, tile, [&](int row, int k) { return row * left.pitch + k; });
    }

    /// Calls sink(row, column, quad) for the lane's share.
    template <class Sink>
    __device__ void drain(Sink sink) const {
#pragma unroll
      for (int r = 0; r < kQuad; ++r) {
#pragma unroll
        for (int half = 0; half < kHalves; ++half)
          sink(first_row() + r, column(half), sums_[r][half]);
      }
    }

   private:
    static constexpr int kHalves = kTileSamples / (kLaneColumns * kQuad);
    __device__ static int column(int half) { return (half * kLaneColumns + lane_column()) * kQuad; }

    template <class Quad, class Offset>
    __device__ void add(const Left& left, const float* tile, Offset offset) {
      for_staged_steps<Quad>(
          left.staging, left.rows, left.depth,
          [&](int row, int k) { return fetch_quad(left.values + offset(row, k)); },
          [&](const float* staged, int k) { add_step(staged, tile, k); });
    }

    /// Adds the terms k … k + 7, whose left factors are staged at `left`.
    __device__ void add_step(const float* left, const float* tile, int k) {
#pragma unroll
      for (int step = 0; step < kDepthStep; ++step) {
        float weights[kQuad];
        load_quads(left + step * kStagedPitch + first_row(), weights);
#pragma unroll
        for (int half = 0; half < kHalves; ++half) {
          const float4 values = load_quad(tile + (k + step) * kPitch + column(half));
#pragma unroll
          for (int r = 0; r < kQuad; ++r) add_scaled(sums_[r][half], weights[r], values);
        }
      }
    }

    float4 sums_[kQuad][kHalves] = {};
  };

  /// [16][kOuterColumns] = left · tileᵀ. A lane holds 4 × 4 sums. Its columns are eight apart, so
  /// that neighbouring lanes read neighbouring rows of the tile, which the skew keeps apart.
  class Outer {
   public:
    /// left(row, sample) is the quad at that place.
    template <class Quads>
    __device__ void add(float* staging, int rows, Quads left, const float* tile) {
      for_staged_steps<QuadOfTerms>(staging, rows, kTileSamples, left,
                                    [&](const float* staged, int k) { add_step(staged, tile, k); });
    }

    /// Calls sink(row, column, value) for the lane's share.
    template <class Sink>
    __device__ void drain(Sink sink) const {
#pragma unroll
      for (int c = 0; c < kColumns; ++c) {
        for_quad(sums_[c], [&](int r, float sum) { sink(first_row() + r, column(c), sum); });
      }
    }

   private:
    static constexpr int kColumns = kOuterColumns / kLaneColumns;
    __device__ static int column(int c) { return c * kLaneColumns + lane_column(); }

    __device__ void add_step(const float* left, const float* tile, int k) {
#pragma unroll
      for (int step = 0; step < kDepthStep; step += kQuad) {
        float4 factors[kQuad];
#pragma unroll
        for (int i = 0; i < kQuad; ++i) {
          factors[i] = load_quad(left + (step + i) * kStagedPitch + first_row());
        }
#pragma unroll
        for (int c = 0; c < kColumns; ++c) {
          float values[kQuad];
          load_quads(tile + column(c) * kPitch + k + step, values);
#pragma unroll
          for (int i = 0; i < kQuad; ++i) add_scaled(sums_[c], values[i], factors[i]);
        }
      }
    }

    float4 sums_[kColumns] = {};
  };
};

}  // namespace ddf::cuda::fused

// A warp's running matrix product on the tensor cores, with the interface of fp32_sums.cuh.
//
// A product does not care in which order its rows, columns and terms come. Here they are dealt to
// the lanes so that each operand is one load into the very registers that the instruction reads,
// without bank conflicts. The tile is rounded once, as it is stored, and the other factor goes from
// global memory straight to registers.
#pragma once

#include "cuda/device/mma.cuh"
#include "cuda/mlp/fp32_sums.cuh"

namespace ddf::cuda::fused {

#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ < 800

/// Turing has no TF32. A later GPU gets here only through PTX that was compiled for Turing.
struct Tf32 : Fp32 {};

#else

struct Tf32 {
  /// Rounds to nearest, by adding half of TF32's last place and dropping the rest. Unlike a sum of
  /// integers, this keeps a NaN.
  __device__ static float stored(float x) {
    const float raised = fmaf(__uint_as_float(__float_as_uint(x) & 0xFF800000), 0x1p-11F, x);
    return __uint_as_float(__float_as_uint(raised) & 0xFFFFE000);
  }
  /// For the factor that streams through the loop there is one instruction to spare. This adds 0.36
  /// to 0.72 of the last place, and half on average, so the tensor cores' truncation has no bias.
  __device__ static float4 lifted(float4 x) {
    constexpr float kLift = 1 + 0.7213F * 0x1p-11F;
    return {x.x * kLift, x.y * kLift, x.z * kLift, x.w * kLift};
  }

  __device__ static int g() { return lane_index() / 4; }
  __device__ static int t() { return lane_index() % 4; }

  /// [16][samples], as its transpose tileᵀ · leftᵀ. Of each eight terms a lane has 2t and 2t + 1;
  /// of each 16 samples, 2g and 2g + 1; and in the two halves of the strip, rows 2g and 2g + 1.
  class Strip {
   public:
    __device__ void add_transposed(const Left& left, const float* tile) {
      const float* own = left.values + (2 * t() * left.pitch + 2 * g());
      const auto fetch = [&](const float* terms) {
        const float2 even = fetch_pair(terms);
        const float2 odd = fetch_pair(terms + left.pitch);
        return float4{even.x, odd.x, even.y, odd.y};
      };
      const int whole = left.depth / kStagedDepth * kStagedDepth;
      if (whole > 0) add_whole(whole, own, kDepthStep * left.pitch, fetch, tile);
      const auto entry = [&](int k, int row) {
        return k + 2 * t() < left.depth ? __ldg(own + (k * left.pitch + row)) : 0;
      };
#pragma unroll
      for (int step = 0; step < kStagedDepth; step += kDepthStep) {
        const int k = whole + step;
        if (k < left.depth)
          add_step(lifted({entry(k, 0), entry(k + 1, 0), entry(k, 1), entry(k + 1, 1)}),
                   own_part(tile) + k * kPitch);
      }
    }

    /// Rows beyond the matrix read as its last row, which spares a branch.
    __device__ void add_plain(const Left& left, const float* tile) {
      const float* own = left.values + (smaller(2 * g(), left.rows - 1) * left.pitch + 2 * t());
      const int to_odd = 2 * g() + 1 < left.rows ? left.pitch : 0;
      const auto fetch = [&](const float* terms) {
        const float2 even = fetch_pair(terms);
        const float2 odd = fetch_pair(terms + to_odd);
        return float4{even.x, even.y, odd.x, odd.y};
      };
      add_whole(left.depth, own, kDepthStep, fetch, tile);
    }

    /// Lanes four apart trade pairs of samples for quads. The order of the passes puts the rows of
    /// any eight lanes in different banks.
    template <class Sink>
    __device__ void drain(Sink sink) const {
      const bool odd = g() % 2 == 1;
#pragma unroll
      for (int part = 0; part < kParts; ++part) {
#pragma unroll
        for (int pass = 0; pass < 2; ++pass) {
          const bool second = pass != t() / 2;
          const auto pair_of = [&](float4 sums) {
            return second ? float2{sums.y, sums.w} : float2{sums.x, sums.z};
          };
          const float2 lower = pair_of(sums_[part][0]);
          const float2 upper = pair_of(sums_[part][1]);
          const float x = __shfl_xor_sync(kAllLanes, odd ? lower.x : upper.x, 4);
          const float y = __shfl_xor_sync(kAllLanes, odd ? lower.y : upper.y, 4);
          sink(4 * t() + (second ? 2 : 0) + g() % 2, part * kPartSamples + g() / 2 * kQuad,
               odd ? float4{x, y, upper.x, upper.y} : float4{lower.x, lower.y, x, y});
        }
      }
    }

   private:
    static constexpr int kPartSamples = 16;
    static constexpr int kParts = kTileSamples / kPartSamples;

    __device__ static const float* own_part(const float* tile) {
      return tile + (2 * t() * kPitch + 2 * g());
    }

    /// The depth is a multiple of 16, and each eight terms lie `stride` after the last. The next
    /// ones are fetched while these are multiplied; the last round fetches its own again.
    template <class Fetch>
    __device__ void add_whole(int depth, const float* terms, int stride, Fetch fetch,
                              const float* tile) {
      const float* own = own_part(tile);
      float4 first = lifted(fetch(terms));
      float4 second = lifted(fetch(terms + stride));
#pragma unroll 1
      for (int left = depth; left > 0; own += kStagedDepth * kPitch) {
        left -= kStagedDepth;
        if (left > 0) terms += 2 * stride;
        const float4 early = fetch(terms);
        const float4 late = fetch(terms + stride);
        add_step(first, own);
        add_step(second, own + kDepthStep * kPitch);
        first = lifted(early);
        second = lifted(late);
      }
    }

    __device__ void add_step(float4 weights, const float* own) {
#pragma unroll
      for (int part = 0; part < kParts; ++part) {
        const float2 even = load_pair(own + part * kPartSamples);
        const float2 odd = load_pair(own + (kPitch + part * kPartSamples));
        const float4 samples{even.x, even.y, odd.x, odd.y};
        add_tf32_product(sums_[part][0], samples, {weights.x, weights.y});
        add_tf32_product(sums_[part][1], samples, {weights.z, weights.w});
      }
    }

    float4 sums_[kParts][2] = {};
  };

  /// [16][kOuterColumns] = left · tileᵀ. Of each 16 samples a lane has the quad t.
  class Outer {
   public:
    template <class Quads>
    __device__ void add(float* /*staging*/, int rows, Quads left, const float* tile) {
      const float* own = tile + (first_unit(g()) * kPitch + kQuad * t());
#pragma unroll
      for (int first = 0; first < kTileSamples; first += 4 * kQuad) {
        const auto fetch = [&](int row) {
          return row < rows ? lifted(left(row, first + kQuad * t())) : float4{};
        };
        const float4 upper = fetch(g());
        const float4 lower = fetch(g() + 8);
#pragma unroll
        for (int i = 0; i < kQuad; ++i) {
          const float4 right = load_quad(own + (i * kPitch + first));
          add_tf32_product(sums_[i], {upper.x, lower.x, upper.y, lower.y}, {right.x, right.y});
          add_tf32_product(sums_[i], {upper.z, lower.z, upper.w, lower.w}, {right.z, right.w});
        }
      }
    }

    /// Calls sink(row, column, quad) for the lane's share.
    template <class Sink>
    __device__ void drain(Sink sink) const {
      sink(g(), first_unit(2 * t()), make_quad([&](int i) { return sums_[i].x; }));
      sink(g(), first_unit(2 * t() + 1), make_quad([&](int i) { return sums_[i].y; }));
      sink(g() + 8, first_unit(2 * t()), make_quad([&](int i) { return sums_[i].z; }));
      sink(g() + 8, first_unit(2 * t() + 1), make_quad([&](int i) { return sums_[i].w; }));
    }

   private:
    /// Column n of the four instructions is a quad of units. Neighbouring columns lie 16 banks
    /// apart in the tile, and the even or the odd ones fill 64 bytes of the result.
    __device__ static int first_unit(int n) { return 16 * (n % 2) + kQuad * ((n / 2 + n % 2) % 4); }

    float4 sums_[kQuad] = {};
  };
};

#endif

}  // namespace ddf::cuda::fused

#pragma once

#include <cuda_runtime.h>

namespace ddf::cuda {

/// sums [16][8] += a [16][8] · b [8][8] by a whole warp, on the tensor cores of sm_80 or later.
/// They ignore the low 13 bits of each operand. With g = lane / 4 and t = lane % 4, PTX gives a
/// lane
///
///   a: (g, t), (g + 8, t), (g, t + 4), (g + 8, t + 4)
///   b: (t, g), (t + 4, g)
///   sums: (g, 2t), (g, 2t + 1), (g + 8, 2t), (g + 8, 2t + 1)
__device__ inline void add_tf32_product(float4& sums, float4 a, float2 b) {
  asm volatile(
      "mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32 "
      "{%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%0, %1, %2, %3};"
      : "+f"(sums.x), "+f"(sums.y), "+f"(sums.z), "+f"(sums.w)
      : "r"(__float_as_uint(a.x)), "r"(__float_as_uint(a.y)), "r"(__float_as_uint(a.z)),
        "r"(__float_as_uint(a.w)), "r"(__float_as_uint(b.x)), "r"(__float_as_uint(b.y)));
}

}  // namespace ddf::cuda

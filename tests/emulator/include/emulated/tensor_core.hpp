// TF32 and the tensor cores' instruction for it.
#pragma once

#include <vector_types.h>

#include <bit>
#include <cmath>
#include <cstdint>

namespace ddf::emulator {

/// One lane's part in mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32.
void multiply_fragments(float4& sums, float4 a, float2 b);

/// TF32 is float without the low 13 bits of its mantissa.
inline float truncate_to_tf32(float x) {
  return std::bit_cast<float>(std::bit_cast<std::uint32_t>(x) & ~0x1fffU);
}

/// Rounds to nearest, ties away from zero, as `cvt.rna.tf32.f32` does.
inline float round_to_tf32(float x) {
  if (!std::isfinite(x)) return x;
  return truncate_to_tf32(std::bit_cast<float>(std::bit_cast<std::uint32_t>(x) + 0x1000U));
}

}  // namespace ddf::emulator

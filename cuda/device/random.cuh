// Random numbers in a kernel. Philox is counter-based, so no generator has a state in memory, and
// the CPU draws the same integers.
#pragma once

#include <cstdint>

#include "core/base/philox.hpp"

namespace ddf::cuda {

__device__ inline std::uint32_t first_word(const Stream& stream, Index sample, std::uint32_t draw) {
  return stream.words(static_cast<std::uint32_t>(sample), draw).x;
}

/// The column that a sample draws from a pool of so many.
__device__ inline Index drawn_index(const Stream& stream, Index sample, Index count) {
  return to_index(first_word(stream, sample, 0), static_cast<std::uint32_t>(count));
}

/// Box and Muller's transform. The angle lies within ±π, where the hardware's sine is accurate.
__device__ inline void two_normals(std::uint32_t size, std::uint32_t turn, float& first,
                                   float& second) {
  constexpr float kRadiansPerUnit = 6.28318531F * 0x1p-32F;
  const float radius = sqrtf(-2 * logf(static_cast<float>(size) * 0x1p-32F + 0x1p-33F));
  __sincosf(static_cast<float>(static_cast<std::int32_t>(turn)) * kRadiansPerUnit, &first, &second);
  first *= radius;
  second *= radius;
}

__device__ inline float4 four_normals(const Stream& stream, Index sample, std::uint32_t draw) {
  const Words words = stream.words(static_cast<std::uint32_t>(sample), draw);
  float4 four;
  two_normals(words.x, words.y, four.x, four.y);
  two_normals(words.z, words.w, four.z, four.w);
  return four;
}

}  // namespace ddf::cuda

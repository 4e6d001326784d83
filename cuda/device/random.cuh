// cuRAND's Philox generator, positioned on a draw of a Stream.
#pragma once

#include <curand_kernel.h>

#include <cstdint>

#include "core/base/philox.hpp"

namespace ddf::cuda {

/// Philox is counter-based, so curand_init is a few additions and no state is kept in memory.
__device__ inline curandStatePhilox4_32_10_t generator_at(const Stream& stream, Index sample,
                                                          std::uint32_t draw) {
  curandStatePhilox4_32_10_t state;
  curand_init(stream.seed, stream.subsequence(static_cast<std::uint32_t>(sample)),
              stream.offset(draw), &state);
  return state;
}

__device__ inline std::uint32_t first_word(const Stream& stream, Index sample, std::uint32_t draw) {
  curandStatePhilox4_32_10_t state = generator_at(stream, sample, draw);
  return curand(&state);
}

__device__ inline float4 four_normals(const Stream& stream, Index sample, std::uint32_t draw) {
  curandStatePhilox4_32_10_t state = generator_at(stream, sample, draw);
  return curand_normal4(&state);
}

}  // namespace ddf::cuda

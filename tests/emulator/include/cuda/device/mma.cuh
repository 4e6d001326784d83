// Stands in for the back end's header of this name, whose inline PTX only nvcc can assemble.
#pragma once

#include <cuda_runtime.h>

#include "emulated/tensor_core.hpp"

namespace ddf::cuda {

inline void add_tf32_product(float4& sums, float4 a, float2 b) {
  emulator::multiply_fragments(sums, a, b);
}

}  // namespace ddf::cuda

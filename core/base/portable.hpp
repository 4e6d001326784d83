// What code shared by the host, the SIMD loops and the CUDA kernels is written with.
#pragma once

#include <cstddef>

// Inlining is forced so that a formula is compiled for the instruction set of the loop that
// calls it, and can be vectorised there.
#ifdef __CUDACC__
#define DDF_HD __host__ __device__ __forceinline__
#else
#define DDF_HD inline __attribute__((always_inline))
#endif

namespace ddf {

/// A count of samples or an offset into a buffer; either can pass 2^31.
using Index = std::ptrdiff_t;

/// std::min and std::max, which device code cannot call.
template <class T>
DDF_HD constexpr T smaller(T a, T b) {
  return b < a ? b : a;
}
template <class T>
DDF_HD constexpr T larger(T a, T b) {
  return a < b ? b : a;
}

DDF_HD constexpr Index ceil_div(Index count, Index divisor) {
  return (count + divisor - 1) / divisor;
}

DDF_HD constexpr Index round_up(Index count, Index multiple) {
  return ceil_div(count, multiple) * multiple;
}

}  // namespace ddf

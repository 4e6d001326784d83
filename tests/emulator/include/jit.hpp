// What precedes the source of a kernel that is compiled at run time.
#include <cuda_runtime.h>

#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

// An `extern "C"` function can have no tag, so the emulator knows these kernels by their prefix.
#undef __global__
#define __global__  // NOLINT(bugprone-reserved-identifier, readability-identifier-naming)

#pragma once

#include <cstdint>

#include "core/base/philox.hpp"
#include "cpu/runtime/rows.hpp"

namespace ddf::cpu {

/// Samples whose random numbers are made together: a few vectors, to hide the latency of Philox's
/// chain of multiplications.
constexpr Index kTile = 64;

/// For kTile samples from `first_sample`, writes the four normal numbers of each of `draws`
/// to four consecutive rows of kTile floats.
void fill_normals(const Stream& stream, Index first_sample, Range draws, float* normals);

}  // namespace ddf::cpu

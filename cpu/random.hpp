#pragma once

#include <cstdint>

#include "core/base/philox.hpp"
#include "cpu/rows.hpp"

namespace ddf::cpu {

/// Samples whose random numbers are made together: a few vectors, to hide the latency of Philox's
/// chain of multiplications.
constexpr Index kRandomTile = 64;

/// For kRandomTile samples from `first_sample`, writes the four normal numbers of each of `draws`
/// to four consecutive rows of kRandomTile floats.
void fill_normals(const Stream& stream, Index first_sample, Range draws, float* normals);

}  // namespace ddf::cpu

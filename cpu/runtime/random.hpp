// Standard normal numbers for many samples at once, equal to those of core/base/normal.hpp.
#pragma once

#include <cstdint>

#include "core/base/philox.hpp"
#include "cpu/runtime/rows.hpp"

namespace ddf::cpu {

/// Samples whose random numbers are made together: a few vectors, to hide the latency of Philox's
/// rounds.
constexpr Index kTile = 64;

/// Writes the four normal numbers of each of `draws` to four consecutive rows. It fills whole
/// tiles, and so goes beyond the last sample unless their number is a multiple of kTile.
void fill_normals(const Stream& stream, Range samples, Range draws, Rows<float> normals);

}  // namespace ddf::cpu

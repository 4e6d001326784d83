#pragma once

namespace ddf::cuda {

/// One warp copies a float or a quad for each lane, so many of them apart, from global to shared
/// memory.
void copy_strided(unsigned stride, bool quads);

}  // namespace ddf::cuda

// Reuses a GPU's back ends, which are costly to make.
#pragma once

#include "backend/device.hpp"

namespace ddf {

/// Returns the device with each back end kept after its use, and given out again instead of a new
/// one. They last as long as any copy of the result. This is for a GPU, whose back end is the same
/// for any number of threads, and is costly to make: it has streams, pinned memory and cuBLAS
/// handles.
Device keeping_backends(Device gpu);

}  // namespace ddf

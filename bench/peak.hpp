#pragma once

#include "backend/device.hpp"

namespace ddf::bench {

/// Measured FLOP/s in float32: of bare multiply-adds on the CPU's threads, or of cuBLAS on a large
/// product on a GPU.
double measure_peak(const Device& device);

}  // namespace ddf::bench

// What `--device auto` does for each job. docs/cuda.md gives the rule and its cost.
#pragma once

#include "backend/device.hpp"
#include "cuda/runtime/gpu.hpp"

namespace ddf {

Device gpu_device(const cuda::Gpu& gpu, Precision precision, int threads);

/// A GPU if the rehearsal is clearly faster there and its kernels agree with the CPU's, else `cpu`.
Device faster_device(const Device& cpu, const DeviceOptions& options, const Rehearsal& rehearsal,
                     const Warn& warn);

}  // namespace ddf

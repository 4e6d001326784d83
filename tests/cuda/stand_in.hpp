#pragma once

#include <memory>

#include "backend/backend.hpp"

namespace ddf::cuda {

/// The CUDA back end on a fresh emulated A100 that drops its kernels, for work that is too large to
/// emulate. It makes all its usual calls, and the CPU's kernels then fill in their results in the
/// device's memory, so that the host takes its usual branches. Without `replays`, recordings are
/// left without results.
std::unique_ptr<Backend> make_counted_gpu(bool replays);

}  // namespace ddf::cuda

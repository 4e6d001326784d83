#pragma once

#include <memory>

#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

/// Backend::connect on the queue's stream. The queue must outlive the result.
std::unique_ptr<AllReduce> connect_gpus(const Queue& queue, const Ranks& ranks, float weight);

}  // namespace ddf::cuda

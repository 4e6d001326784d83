#pragma once

#include <memory>

#include "host/methods/deep/normalizer.hpp"

namespace ddf {

// The arguments must outlive what these make.

/// Fits each network to the density that the one before gives.
std::unique_ptr<Objective> make_recursion(Backend& backend, const TrainedModel& model,
                                          const FitBuffers& buffers, const Warn& warn,
                                          const Ranks& ranks);

/// Any of the paper's four filters.
std::unique_ptr<Filter> make_deep_filter(Backend& backend, const TrainedModel& model,
                                         std::unique_ptr<Normalizer> normalizer);

}  // namespace ddf

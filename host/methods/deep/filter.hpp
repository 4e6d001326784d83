#pragma once

#include <memory>

#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

// The arguments must outlive what these make.

/// Fits each network to the density that the one before gives.
std::unique_ptr<Objective> make_recursion(Backend& backend, const TrainedModel& model,
                                          const FitBuffers& buffers, const Warn& warn,
                                          const Ranks& ranks);

/// Any of the paper's four filters.
std::unique_ptr<Filter> make_deep_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

#pragma once

#include <memory>

#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// Any of the trained filters. The arguments must outlive it.
std::unique_ptr<Filter> make_deep_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

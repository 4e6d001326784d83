#pragma once

#include <memory>

#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The arguments must outlive the filter. Its memory does not grow with the number of times.
std::unique_ptr<Filter> make_mixture_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

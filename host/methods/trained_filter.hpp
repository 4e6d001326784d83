#pragma once

#include <memory>
#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The filter of any trained model, in the user's coordinates, and with no classical filter to fall
/// back on. The arguments must outlive it.
std::unique_ptr<Filter> make_trained_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

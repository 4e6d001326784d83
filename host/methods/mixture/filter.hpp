// The arguments must outlive what these make.
#pragma once

#include <memory>
#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The likelihood of simulated states under the network's predictions.
std::unique_ptr<Objective> make_mixture_objective(Backend& backend, const TrainedModel& model,
                                                  const FitBuffers& buffers, const Warn& warn,
                                                  const Ranks& ranks);

std::unique_ptr<Filter> make_mixture_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

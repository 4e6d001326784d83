// The log forms of the paper's filters, with exp(−φ) a chain of conditionals over the states.
#pragma once

#include <memory>

#include "host/methods/deep/normalizer.hpp"
#include "host/training/objective.hpp"

namespace ddf {

/// Whether the quick budget prefers it to a free network.
bool chain_wins(const Problem& problem, const Settings& settings);
void tune_chain(const Problem& problem, Settings& settings);

// The arguments must outlive what these make.
std::unique_ptr<Objective> recursion_on_own_ring(Backend& backend, const TrainedModel& model,
                                                 const FitBuffers& buffers, const Warn& warn,
                                                 const Ranks& ranks);
/// That, or the same on a ring `train.laps` times as long.
std::unique_ptr<Objective> make_chain_recursion(Backend& backend, const TrainedModel& model,
                                                const FitBuffers& buffers, const Warn& warn,
                                                const Ranks& ranks);
std::unique_ptr<Normalizer> make_chain_normalizer(Backend& backend, const TrainedModel& model);

}  // namespace ddf

#pragma once

#include <vector>

#include "host/evaluation/results.hpp"
#include "host/filtering/filtering.hpp"

namespace ddf {

/// Throws the InputError that `evaluate` would for a method that cannot take the problem, so that
/// it can come before long work.
void check_line_up(const Device& device, const Config& config, std::vector<Candidate> candidates);

/// Scores the candidates, the reference that the settings name and the prior, all on the same new
/// sequences. A candidate that blows up is reported as failed, and the others go on. Of several
/// ranks, only the leader gets the results.
Evaluation evaluate(const Device& device, const Config& config, std::vector<Candidate> candidates,
                    const Listeners& listeners);

}  // namespace ddf

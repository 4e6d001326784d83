// Compares filters on new simulated sequences.
#pragma once

#include <vector>

#include "host/jobs/evaluation/results.hpp"
#include "host/jobs/filter.hpp"

namespace ddf {

/// Throws the InputError that `evaluate` would for a method that cannot take the problem, so that
/// it can come before long work.
void check_estimators(const Device& device, const Config& config,
                      std::vector<Estimator> estimators);

/// Scores the estimators, the reference that the settings name and the prior, all on the same new
/// sequences. An estimator that blows up is reported as failed, and the others go on. Of several
/// ranks, only the leader gets the results.
Evaluation evaluate(const Device& offered, const Config& config, std::vector<Estimator> estimators,
                    const Listeners& listeners);

}  // namespace ddf

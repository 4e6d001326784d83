// The one sequence of an evaluation that the report draws.
#pragma once

#include <span>

#include "host/jobs/evaluation/results.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"

namespace ddf {

/// Fills in the evaluation's first sequence, and each method's estimates on it. The estimators are
/// in the order of the evaluation's methods, which have their metrics.
void add_example(Backend& backend, const Config& config, const Truth& truth,
                 std::span<const Estimator> estimators, Evaluation& evaluation);

}  // namespace ddf

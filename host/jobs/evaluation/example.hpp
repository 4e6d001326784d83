#pragma once

#include <span>

#include "host/jobs/evaluation/results.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf {

inline Truth evaluation_truth(const Config& config) {
  return {config.settings.seed.value, Audience::kEvaluation,
          config.settings.evaluate.truth_substeps};
}

/// Fills in the evaluation's first sequence, and each method's portrait on it. The estimators are
/// in the order of the evaluation's methods, which have their metrics.
void add_example(Backend& backend, const Config& config, std::span<const Estimator> estimators,
                 Evaluation& evaluation);

}  // namespace ddf

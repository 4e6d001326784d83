// From the names on a command line to problems and filters.
#pragma once

#include "cli/arguments.hpp"
#include "host/methods/estimator.hpp"

namespace ddf::cli {

/// The problem with the budget, --set, --seed and --method applied. A model file gives its own.
Config subject_config(const Arguments& arguments);

/// The filter that `filter`, `forecast` and `density` use.
Estimator subject_estimator(const Arguments& arguments);

/// The filters of --model and --method, or the problem's baselines if there are none.
std::vector<Estimator> named_estimators(const Arguments& arguments, const Config& config);

}  // namespace ddf::cli

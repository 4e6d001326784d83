#pragma once

#include "host/settings/settings.hpp"
#include "models/problem.hpp"

namespace ddf {

enum class Budget { kQuick, kPaper };

/// Tuned for minutes on two cores.
Settings quick_settings(const Problem& problem, Method method, Encoder encoder);

/// The paper's tables of training and evaluation. A method that the paper did not run on an example
/// takes the example's LogBSDEF row. Throws an InputError if the problem is not one of its
/// examples.
Settings paper_settings(const Problem& problem, Method method, Encoder encoder);

/// The quick budget's part for the mixture filter.
void tune_mixture(const Problem& problem, Settings& settings);

}  // namespace ddf

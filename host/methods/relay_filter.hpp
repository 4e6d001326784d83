// Filtering a stream, where a trained filter cannot go back and let a classical one start afresh.
#pragma once

#include <memory>

#include "host/methods/estimator.hpp"

namespace ddf {

/// A filter for one sequence whose rows come one at a time. A trained method gives way to a
/// classical one at the first row that lies outside its training. The arguments must outlive it.
std::unique_ptr<Filter> make_live_filter(Backend& backend, const Estimator& estimator);

}  // namespace ddf

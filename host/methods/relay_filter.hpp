#pragma once

#include <memory>

#include "host/methods/estimator.hpp"

namespace ddf {

/// A filter for one sequence whose rows come one at a time. A trained method hands over to a
/// classical one at the first row that it cannot vouch for. The arguments must outlive it.
std::unique_ptr<Filter> make_live_filter(Backend& backend, const Estimator& estimator);

}  // namespace ddf

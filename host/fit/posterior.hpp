#pragma once

#include <optional>

#include "host/fit/results.hpp"
#include "host/fit/search.hpp"

namespace ddf::fit {

/// Chains over the modes of a search with priors, unless the posterior is improper. Without a
/// number of draws they go on until they have mixed, within a limit.
FitResult sample_posterior(Evidence& evidence, const Search& search, int chains,
                           std::optional<int> draws);

}  // namespace ddf::fit

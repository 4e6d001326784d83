#pragma once

#include <optional>

#include "host/fit/results.hpp"
#include "host/fit/search.hpp"

namespace ddf::fit {

/// Adaptive Metropolis around the peak of a search with priors. A chain keeps the noisy evidence of
/// where it stands, so it is exact if that is unbiased. Without a number of draws, the chains go on
/// until they have mixed, within a limit.
FitResult sample_posterior(Evidence& evidence, const Search& search, int chains,
                           std::optional<int> draws);

}  // namespace ddf::fit

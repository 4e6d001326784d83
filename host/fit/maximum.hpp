#pragma once

#include "host/fit/results.hpp"
#include "host/fit/search.hpp"

namespace ddf::fit {

/// The estimates of a search without priors, with their errors, profiles and warnings.
FitResult maximum_likelihood(Evidence& evidence, Search& search);

}  // namespace ddf::fit

// The stages of a fit. They run the searches and samplers of optim/ on a problem's evidence, and
// put what those find into words for the user.
#pragma once

#include "host/fit/evidence.hpp"
#include "host/fit/results.hpp"

namespace ddf::fit {

/// The maxima of the likelihood or, with priors, the modes of the posterior.
optim::ModeFinder find_modes(Evidence& evidence, bool with_priors, int starts);

/// Why that search may have missed the highest maximum. It is empty if there is no such doubt.
std::string doubts_text(const Evidence& evidence, const optim::SearchDoubts& doubts);

/// The estimates of a search without priors, with their errors, profiles and warnings.
FitResult maximum_likelihood(Evidence& evidence, optim::ModeFinder& finder);

/// Runs Markov chains over the modes of a search with priors, unless the posterior is improper.
/// Without a number of draws they go on until they have converged, within a limit.
FitResult sample_posterior(Evidence& evidence, const optim::ModeFinder& finder, int chains,
                           std::optional<int> draws);

}  // namespace ddf::fit

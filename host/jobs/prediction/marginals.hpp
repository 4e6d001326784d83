// From a filter's distribution to that of each state, and of each observation still to be made.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/base/philox.hpp"
#include "core/filter.hpp"
#include "core/marginal.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Throws an InputError unless they are different probabilities strictly between 0 and 1.
void check_levels(std::span<const double> levels);

/// The quantiles of each state, as [levels][d].
std::vector<double> state_quantiles(const Particles& particles, std::span<const double> levels);

/// Whether the problem says how observations arise, and not only how likely they are.
bool can_predict_observations(const Problem& problem);

/// The predictive distribution of each observation, with the sensor's noise. An angle's mean is
/// within half a period of zero, and its quantiles lie around that mean. Draws come from the stream
/// and its next step.
std::vector<Marginal> predict_observations(const Problem& problem, const Context& context,
                                           const Particles& particles, const Stream& stream,
                                           Index draws = kManyDraws);

/// For sensors with named laws, the predicted probabilities that a sensor gives less than a
/// value, and no more than it. They come from the law's distribution function, and so reach far
/// into its tails.
std::pair<double, double> law_probabilities(const Problem& problem, const Context& context,
                                            const Particles& particles, const Stream& stream,
                                            int sensor, double value);

/// Collects the means, deviations and quantiles of the marginals.
Estimate summarize(const std::vector<Marginal>& marginals, std::span<const double> levels);

}  // namespace ddf

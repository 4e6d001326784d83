// The continuous ranked probability score, E|X − x| − E|X − X′| / 2, averaged over the states.
#pragma once

#include <span>
#include <vector>

#include "core/filter.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// Of each member of the filter's batch, from its own distribution, at states [members][d].
std::vector<double> crps_of(Filter& filter, const Config& config,
                            std::span<const Estimate> estimates, std::span<const double> states);

}  // namespace ddf

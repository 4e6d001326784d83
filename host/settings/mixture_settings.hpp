#pragma once

#include "host/settings/settings.hpp"

namespace ddf {

/// The keys of the mixture's head, lattice and guide, some of which a chain shares. The settings
/// hold their defaults and the integration.
void read_mixture_settings(Reader& reader, const Problem& problem, Settings& settings);

}  // namespace ddf

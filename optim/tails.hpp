// Whether a posterior has a finite mass and variance, which no Markov chain can show.
#pragma once

#include "optim/mode_finder.hpp"

namespace ddf::optim {

enum class Tail { kLight, kInfiniteVariance, kInfiniteMass };

/// Follows each variable's density towards both ends of its range, over twelve orders of magnitude
/// or until it is negligible. Returns the lower and then the upper tail of each variable.
std::vector<Tail> examine_tails(const ModeFinder& finder, bool has_flat_prior);

}  // namespace ddf::optim

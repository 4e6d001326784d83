// The search for all maxima that matter. It starts small, and widens if there are signs of several.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/fit/climb.hpp"
#include "host/fit/unknowns.hpp"

namespace ddf::fit {

struct Exploration {
  /// Valleys lie between them. The highest comes first; of equal ones, that nearest to the start.
  /// There are none if every start was rejected.
  std::vector<Reached> maxima;
  std::string failure;  ///< Why a higher one may have been missed, if so.
};

/// A posterior needs its lower modes too, so its search is always wide.
Exploration explore(const Landscape& landscape, std::span<const Unknown> unknowns, int starts,
                    bool is_posterior);

/// The first steps of a climb: half of each value, or less near a bound.
Matrix first_axes(std::span<const Unknown> unknowns, const Point& point);

}  // namespace ddf::fit

// The profile likelihood: the highest log-evidence at each value of one unknown.
#pragma once

#include <optional>
#include <vector>

#include "host/fit/search.hpp"

namespace ddf::fit {

/// How far a profile has fallen at the ends of the 95 % interval.
constexpr double kIntervalDrop = 1.920729410347062;

/// Whether two maxima are so equal in height that the model must be the same at both.
bool is_mirror_image(const Peak& first, const Peak& second);

struct UnknownProfile {
  /// The 95 % interval. It ends at a bound, or at infinity, where the profile does not fall enough.
  double low = HUGE_VAL, high = -HUGE_VAL;
  std::vector<double> values, heights;  ///< In order, and less the maximum.
};

struct Profiles {
  std::vector<UnknownProfile> of_unknowns;
  std::optional<Point> higher;  ///< The values at a point above the maximum, if they met one.
};

Profiles take_profiles(Evidence& evidence, const Search& search);

}  // namespace ddf::fit

// Profile likelihoods, which maximise over all variables but one, and their confidence intervals.
#pragma once

#include <map>

#include "optim/mode_finder.hpp"

namespace ddf::optim {

/// How far a profile has fallen at the ends of the 95 % interval: half the quantile of χ²(1).
constexpr double kIntervalDrop = 1.920729410347062;

/// Whether two modes are so equal in value that they must be the same model under a symmetry.
inline bool is_mirror_image(const Mode& first, const Mode& second) {
  return std::abs(first.value - second.value) < 1e-4 + first.noise;
}

struct Profile {
  /// The 95 % interval. It ends at a bound, or at infinity, where the profile does not fall enough.
  double low = HUGE_VAL, high = -HUGE_VAL;
  std::map<double, double> curve;  ///< The profile less the maximum, by the variable's value.
};

struct Profiles {
  std::vector<Profile> of_variables;
  std::optional<Point> higher;  ///< The values at a point above the maximum, if they met one.
};

/// Another mode that is nearly as high widens the intervals, unless it is a mirror image.
Profiles take_profiles(const ModeFinder& finder);

}  // namespace ddf::optim

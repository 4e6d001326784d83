#include "baselines/localization.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "core/error.hpp"

namespace ddf {

double gaspari_cohn(double distance) {
  const double z = distance;
  if (z >= 2) return 0;
  if (z <= 1) return 1 + z * z * (-5.0 / 3 + z * (5.0 / 8 + z * (0.5 - z / 4)));
  return 4 - 2 / (3 * z) + z * (-5 + z * (5.0 / 3 + z * (5.0 / 8 + z * (-0.5 + z / 12))));
}

Taper ring_taper(const Problem& problem, double half_width) {
  const std::vector<int>& sites = problem.traits().observed_sites;
  if (sites.empty()) {
    throw InputError(
        fmt::format("enkf.localization needs a model on a ring, which {} is not", problem.name));
  }
  const int d = problem.states();
  Matrix by_state(d, problem.observed());
  for (int j = 0; j < problem.observed(); ++j) {
    for (int i = 0; i < d; ++i) {
      const int apart = std::abs(i - sites[j]);
      by_state(i, j) = gaspari_cohn(std::min(apart, d - apart) / half_width);
    }
  }
  return {by_state, by_state.pick_rows(sites)};
}

}  // namespace ddf

#include "baselines/localization.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "core/error.hpp"

namespace ddf {
namespace {

double taper_between(int first, int second, int sites, double half_width) {
  const int apart = std::abs(first - second);
  return gaspari_cohn(std::min(apart, sites - apart) / half_width);
}

}  // namespace

double gaspari_cohn(double distance) {
  const double z = distance;
  if (z >= 2) return 0;
  if (z <= 1) return 1 + z * z * (-5.0 / 3 + z * (5.0 / 8 + z * (0.5 - z / 4)));
  return 4 - 2 / (3 * z) + z * (-5 + z * (5.0 / 3 + z * (5.0 / 8 + z * (-0.5 + z / 12))));
}

Matrix taper_of_states(int sites, double half_width) {
  Matrix taper(sites, sites);
  for (int i = 0; i < sites; ++i) {
    for (int j = 0; j < sites; ++j) taper(i, j) = taper_between(i, j, sites, half_width);
  }
  return taper;
}

Taper ring_taper(const Problem& problem, double half_width) {
  const std::vector<int>& sites = problem.traits().observed_sites;
  if (sites.empty()) {
    throw InputError(
        fmt::format("enkf.localization needs a model on a ring, which {} is not", problem.name));
  }
  Matrix by_state(problem.states(), problem.observed());
  for (int j = 0; j < problem.observed(); ++j) {
    for (int i = 0; i < problem.states(); ++i)
      by_state(i, j) = taper_between(i, sites[j], problem.states(), half_width);
  }
  return {by_state, by_state.pick_rows(sites)};
}

}  // namespace ddf

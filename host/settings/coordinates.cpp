#include "host/settings/coordinates.hpp"

#include <algorithm>
#include <numeric>
#include <string>

namespace ddf {
namespace {

/// Such as "coordinates.east.", or "coordinates." itself where the one direction has no name.
std::vector<std::string> directions_in(const Document& document) {
  std::vector<std::string> prefixes;
  for (const Entry& entry : document.entries()) {
    const std::string prefix = entry.key.substr(0, entry.key.rfind('.') + 1);
    if (prefix.starts_with("coordinates.") && std::ranges::count(prefixes, prefix) == 0)
      prefixes.push_back(prefix);
  }
  return prefixes;
}

std::vector<double> at_sites(const std::vector<double>& states, const std::vector<int>& sites) {
  std::vector<double> sensors(sites.size());
  std::ranges::transform(sites, sensors.begin(), [&](int site) { return states[site]; });
  return sensors;
}

}  // namespace

std::vector<Coordinate> read_coordinates(Reader& reader, Constants& constants,
                                         const Problem& problem) {
  constexpr Bounds kPlace{-1e15, 1e15};
  const std::vector<int>& sites = problem.traits().observed_sites;
  std::vector<Coordinate> all;
  for (const std::string& prefix : directions_in(reader.document())) {
    Coordinate& own = all.emplace_back(
        Coordinate{constants.by_site(prefix + "states", problem.states(), kPlace)});
    own.sensors = sites.empty() || reader.take(prefix + "sensors") != nullptr
                      ? constants.by_site(prefix + "sensors", problem.observed(), kPlace)
                      : at_sites(own.states, sites);
    constants.read(prefix + "period", own.period, {0, kPlace.most});
  }
  if (!all.empty() || sites.empty()) return all;
  std::vector<double> ring(problem.states());
  std::iota(ring.begin(), ring.end(), 0);
  return {{ring, at_sites(ring, sites), static_cast<double>(problem.states())}};
}

}  // namespace ddf

#include "host/methods/chain/graph.hpp"

#include <algorithm>
#include <cstdlib>
#include <iterator>
#include <numeric>
#include <set>

#include "core/base/layout.hpp"
#include "models/compiler/sensor_factors.hpp"

namespace ddf {
namespace {

/// For each state, those that it meets in one equation.
using Links = std::vector<std::set<int>>;

Links links_of(const Problem& problem, const std::vector<SensorFactor>& factors) {
  const int d = problem.states();
  Links links(d);
  const auto link = [&](int i, int j) {
    if (i == j) return;
    links[i].insert(j);
    links[j].insert(i);
  };
  const Formulas& model = *problem.formulas;
  for (const auto& [i, j] : model.drift_jacobian.places) link(i, j);
  for (const auto& [i, j] : model.diffusivity.places) link(i, j);
  for (const SensorFactor& factor : factors) {
    for (std::size_t k = 1; k < factor.states.size(); ++k)
      link(factor.states[k], factor.states[k - 1]);
  }
  const CovarianceMatrix covariance = match_moments(problem.prior).covariance;
  for (int i = 0; i < d && !covariance.is_diagonal(); ++i) {
    for (int j = 0; j < i; ++j) {
      if (covariance(i, j) != 0) link(i, j);
    }
  }
  return links;
}

/// Calls visit(ring) with the states one link from `start`, then two, until it returns false.
template <class Visit>
void spread_from(const Links& links, int start, const Visit& visit) {
  std::set<int> seen{start};
  for (std::vector<int> ring{start}; !ring.empty();) {
    std::vector<int> next;
    for (const int i : ring) {
      for (const int j : links[i]) {
        if (seen.insert(j).second) next.push_back(j);
      }
    }
    if (!visit(next)) return;
    ring = std::move(next);
  }
}

std::vector<int> breadth_first(const Links& links, int start) {
  std::vector<int> found{start};
  spread_from(links, start, [&](const std::vector<int>& ring) {
    append(found, ring);
    return true;
  });
  return found;
}

/// Cuthill and McKee's idea: breadth first, from a state at the rim of each connected part.
std::vector<int> banded_order(const Links& links) {
  std::vector<int> order;
  std::vector<bool> placed(links.size());
  for (int i = 0; i < std::ssize(links); ++i) {
    if (placed[i]) continue;
    for (const int j : breadth_first(links, breadth_first(links, i).back())) {
      order.push_back(j);
      placed[j] = true;
    }
  }
  return order;
}

std::vector<int> positions_in(const std::vector<int>& order) {
  std::vector<int> position(order.size());
  for (int k = 0; k < std::ssize(order); ++k) position[order[k]] = k;
  return position;
}

/// How far back each state's links reach, summed.
Index envelope(const Links& links, const std::vector<int>& order) {
  const std::vector<int> position = positions_in(order);
  Index sum = 0;
  for (const int i : order) {
    int earliest = position[i];
    for (const int j : links[i]) earliest = std::min(earliest, position[j]);
    sum += position[i] - earliest;
  }
  return sum;
}

// The user's own order tends to treat all states alike, so it gives way only to a far better one.
std::vector<int> local_order(const Links& links) {
  std::vector<int> given(links.size());
  std::iota(given.begin(), given.end(), 0);
  const std::vector<int> banded = banded_order(links);
  return 3 * envelope(links, banded) < 2 * envelope(links, given) ? banded : given;
}

/// A site takes the states that are fewest links away, and of those the nearest in `local`.
void link_by_distance(const Links& links, const std::vector<int>& local, ChainGraph& graph) {
  const std::vector<int> place = positions_in(local);
  const std::vector<int> position = positions_in(graph.order);
  for (int i = 0; i < graph.sites; ++i) {
    int partners = 0;
    int neighbours = 0;
    int rings = 0;
    spread_from(links, i, [&](std::vector<int> ring) {
      std::ranges::sort(ring, {},
                        [&](int j) { return std::pair{std::abs(place[j] - place[i]), j}; });
      for (const int j : ring) {
        if (position[j] < position[i] && partners < graph.slots)
          graph.partners[partners++ * graph.sites + i] = j;
        if (neighbours < ChainGraph::kNeighbours)
          graph.neighbours[neighbours++ * graph.sites + i] = j;
      }
      return ++rings < graph.slots && partners < graph.slots;
    });
  }
  graph.predecessors = graph.partners;
}

/// −1, 1, −2, 2, …
int nearest_offset(int k) { return k % 2 == 0 ? -1 - k / 2 : 1 + k / 2; }

/// Where a site's partners lie, or zero. Two thirds are drawn before it on an endless ring, and the
/// others only where the ring closes. `sensed` is of one cell.
std::vector<int> ring_offsets(const std::vector<bool>& sensed, int kind, int slots) {
  const auto period = static_cast<int>(sensed.size());
  std::vector<int> offsets(slots);
  const int behind = slots - slots / 3;
  int earlier = 0;
  int closing = behind;
  for (int k = 0; k < 2 * std::max(behind, 3 * period); ++k) {
    const int offset = nearest_offset(k);
    const bool other = sensed[((kind + offset) % period + period) % period];
    const bool alike = other == sensed[kind];
    if ((alike ? offset < 0 : other) && earlier < behind) offsets[earlier++] = offset;
    if (alike && offset > 0 && closing < slots) offsets[closing++] = offset;
  }
  return offsets;
}

void link_ring(const std::vector<bool>& sensed, bool open, ChainGraph& graph) {
  const int d = graph.sites;
  const std::vector<int> position = positions_in(graph.order);
  const std::vector<bool> cell(sensed.begin(), sensed.begin() + graph.kinds);
  for (int i = 0; i < d; ++i) {
    const auto at = [&](int offset) { return ((i + offset) % d + d) % d; };
    for (int k = 0; k < ChainGraph::kNeighbours; ++k)
      graph.neighbours[k * d + i] = at(nearest_offset(k));
    const std::vector<int> offsets = ring_offsets(cell, i % graph.kinds, graph.slots);
    for (int slot = 0; slot < graph.slots; ++slot) {
      const int j = at(offsets[slot]);
      if (offsets[slot] == 0 || 2 * std::abs(offsets[slot]) > d) continue;
      graph.partners[slot * d + i] = j;
      const bool across_cut = sensed[i] && j != i + offsets[slot];
      if (position[j] < position[i] && !(open && across_cut)) graph.predecessors[slot * d + i] = j;
    }
  }
}

bool any_link(const Links& links) { return !std::ranges::all_of(links, &std::set<int>::empty); }

}  // namespace

ChainGraph chain_graph(const Config& config, bool may_open) {
  const NetworkSettings& network = config.settings.network;
  const std::vector<SensorFactor> factors = sensor_factors(config.problem);
  const Links links = links_of(config.problem, factors);
  ChainGraph graph{config.problem.states(), network.predecessors, chain_kinds(config)};
  graph.partners.assign(Index{graph.slots} * graph.sites, kNoRow);
  graph.predecessors = graph.partners;
  graph.neighbours.assign(Index{ChainGraph::kNeighbours} * graph.sites, kNoRow);
  std::vector<bool> sensed(graph.sites);
  for (const SensorFactor& factor : factors) {
    for (const int i : factor.states) sensed[i] = true;
  }

  // Without links the order is the user's, which is the one that a ring needs.
  const std::vector<int> local = local_order(network.lattice ? Links(graph.sites) : links);
  for (const bool part : {true, false})
    std::ranges::copy_if(local, std::back_inserter(graph.order),
                         [&](int i) { return sensed[i] == part; });
  if (!network.lattice) {
    link_by_distance(links, local, graph);
  } else if (any_link(links)) {
    link_ring(sensed, may_open && std::ranges::count(sensed, true) > kLongestUnbroken, graph);
  }
  return graph;
}

bool has_links(const Problem& problem) {
  return any_link(links_of(problem, sensor_factors(problem)));
}

}  // namespace ddf

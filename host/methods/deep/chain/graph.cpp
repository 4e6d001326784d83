#include "host/methods/deep/chain/graph.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "host/networks/state_graph.hpp"
#include "models/compiler/sensor_factors.hpp"

namespace ddf {
namespace {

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

/// The k-th of the offsets −1, 1, −2, 2, …
int nearest_offset(int k) { return k % 2 == 0 ? -1 - k / 2 : 1 + k / 2; }

/// The offset of each partner of a site, or zero for none. Two thirds are drawn before the site on
/// an endless ring, and the others only where the ring closes. `sensed` marks the observed sites of
/// a cell.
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

}  // namespace

ChainGraph chain_graph(const Config& config, bool may_open) {
  const auto& network = config.own<ChainSettings>();
  const Links links = links_of(config.problem);
  ChainGraph graph{config.problem.states(), network.predecessors, chain_kinds(config)};
  graph.partners.assign(Index{graph.slots} * graph.sites, kNoRow);
  graph.predecessors = graph.partners;
  graph.neighbours.assign(Index{ChainGraph::kNeighbours} * graph.sites, kNoRow);
  std::vector<bool> sensed(graph.sites);
  for (const SensorFactor& factor : sensor_factors(config.problem)) {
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

}  // namespace ddf

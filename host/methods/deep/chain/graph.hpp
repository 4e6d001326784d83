// The order in which a chain draws the states, and which of them each conditional reads.
#pragma once

#include <cstdint>
#include <vector>

#include "host/methods/deep/chain/settings.hpp"

namespace ddf {

/// Up to this many sites with sensors, particles keep enough ancestors from the first to the last.
constexpr int kLongestUnbroken = 64;

/// The states that sensors read come first. They lie far apart where the others outnumber them, so
/// their particles' weights stay even, and the others then need no weights at all.
///
/// Sites are numbered as the states are. A model file does not store this, so its rules are part of
/// the format.
struct ChainGraph {
  static constexpr int kNeighbours = 8;

  int sites = 0;
  int slots = 0;
  int kinds = 0;           ///< Site i is of kind i % kinds. Sites of one kind are alike.
  std::vector<int> order;  ///< The sites in the order in which they are drawn.
  /// A site's partners are the states that its conditional would read. Both arrays are
  /// [slots][sites], with kNoRow in empty slots. The predecessors are those partners that are drawn
  /// before the site, which near the cut in a ring are not all.
  std::vector<std::int32_t> partners, predecessors;
  /// [kNeighbours][sites]: the nearest, whether drawn before or after.
  std::vector<std::int32_t> neighbours;

  std::int32_t partner(int slot, int site) const { return partners[slot * sites + site]; }
  std::int32_t predecessor(int slot, int site) const { return predecessors[slot * sites + site]; }
  std::int32_t neighbour(int slot, int site) const { return neighbours[slot * sites + site]; }
};

inline int chain_kinds(const Config& config) {
  return config.own<ChainSettings>().lattice ? config.problem.traits().ring_period
                                             : config.problem.states();
}

/// The last sites of a ring read the first. With `may_open`, those with sensors do not if they are
/// more than kLongestUnbroken, since they would read a single ancestor.
ChainGraph chain_graph(const Config& config, bool may_open);

}  // namespace ddf

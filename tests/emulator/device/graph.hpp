// Captured work, and the order that its edges ask for.
#pragma once

#include <cstddef>
#include <functional>
#include <set>
#include <vector>

#include "tests/emulator/control.hpp"

namespace ddf::emulator {

/// A kernel, copy or fill with its arguments frozen.
using Work = std::function<void()>;

struct Node {
  Work work;
  std::size_t blocks = 0;       ///< Of a kernel that is no library's.
  std::set<std::size_t> after;  ///< Earlier nodes.
};

using Graph = std::vector<Node>;

/// The order of capture, or else one that takes the latest ready node first. A missing edge between
/// two strands then shows in one of them.
std::vector<std::size_t> schedule(const Graph& graph, Order order);

/// The nodes in the longest chain.
std::size_t depth_of(const Graph& graph);

/// Whether every node leads to one of these.
bool all_lead_to(const Graph& graph, std::set<std::size_t> ends);

}  // namespace ddf::emulator

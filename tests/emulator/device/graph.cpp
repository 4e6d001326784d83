#include "tests/emulator/device/graph.hpp"

#include <algorithm>
#include <numeric>
#include <ranges>

namespace ddf::emulator {

std::vector<std::size_t> schedule(const Graph& graph, Order order) {
  std::vector<std::size_t> waiting(graph.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  if (order == Order::kForward) return waiting;
  std::vector<std::size_t> taken;
  std::vector<bool> done(graph.size());
  const auto is_ready = [&](std::size_t node) {
    return std::ranges::all_of(graph[node].after,
                               [&](std::size_t earlier) { return done[earlier]; });
  };
  while (!waiting.empty()) {
    const auto latest = std::ranges::find_if(waiting | std::views::reverse, is_ready).base() - 1;
    done[taken.emplace_back(*latest)] = true;
    waiting.erase(latest);
  }
  return taken;
}

std::size_t depth_of(const Graph& graph) {
  std::vector<std::size_t> depths;
  for (const Node& node : graph) {
    std::size_t before = 0;
    for (const std::size_t earlier : node.after) before = std::max(before, depths[earlier]);
    depths.push_back(before + 1);
  }
  return depths.empty() ? 0 : std::ranges::max(depths);
}

bool all_lead_to(const Graph& graph, std::set<std::size_t> ends) {
  for (std::size_t node = graph.size(); node-- > 0;) {
    if (!ends.contains(node)) return false;
    ends.insert(graph[node].after.begin(), graph[node].after.end());
  }
  return true;
}

}  // namespace ddf::emulator

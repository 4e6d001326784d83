#include "host/methods/deep/chain/sweep_plan.hpp"

#include <algorithm>

namespace ddf {
namespace {

using Window = std::vector<std::int32_t>;

/// The sites in each step's window.
std::vector<Window> windows_of(const ChainGraph& graph, int weighed, std::vector<int> last_use) {
  std::vector<Window> windows(graph.sites);
  for (int step = 0; step < graph.sites; ++step) {
    for (int slot = 0; slot < graph.slots; ++slot) {
      const int site = graph.predecessor(slot, graph.order[step]);
      windows[step].push_back(site);
      if (site != kNoRow && step < weighed) last_use[site] = std::max(last_use[site], step);
    }
  }
  std::vector<int> alive;
  for (int step = 0; step < weighed; ++step) {
    std::erase_if(alive, [&](int site) { return last_use[site] < step; });
    for (const int site : alive) {
      if (std::ranges::count(windows[step], site) == 0) windows[step].push_back(site);
    }
    alive.push_back(graph.order[step]);
  }
  return windows;
}

}  // namespace

SweepPlan::SweepPlan(const Problem& problem, const ChainGraph& graph)
    : factors(sensor_factors(problem)) {
  for (const int site : graph.order) steps.push_back({site});
  const std::vector<int> last_use = place_factors();
  const std::vector<Window> windows = windows_of(graph, weighed, last_use);
  window_rows = std::ssize(std::ranges::max(windows, {}, &Window::size));

  // Where a site is just after a step's draw.
  const auto row_after = [&](int step, int site) -> Index {
    if (site == kNoRow || step < 0) return site;
    if (site == steps[step].site) return drawn_row(step);
    return window_row(step) + (std::ranges::find(windows[step], site) - windows[step].begin());
  };
  const auto add_rows = [&](int step, const std::vector<int>& wanted) {
    const Rows added{std::ssize(tables), std::ssize(wanted)};
    for (const int site : wanted) tables.push_back(static_cast<int>(row_after(step, site)));
    return added;
  };
  for (int step = 0; step < sites(); ++step) {
    steps[step].window = add_rows(step < weighed ? step - 1 : -1, windows[step]);
    for (Weighing& weighing : steps[step].weighings)
      weighing.states = add_rows(step, factors[weighing.factor].states);
  }
}

std::vector<int> SweepPlan::place_factors() {
  std::vector<int> position(sites());
  for (int step = 0; step < sites(); ++step) position[steps[step].site] = step;
  std::vector<int> last_use(sites());
  for (int k = 0; k < std::ssize(factors); ++k) {
    int last = 0;
    for (const int site : factors[k].states) last = std::max(last, position[site]);
    for (const int site : factors[k].states) last_use[site] = std::max(last_use[site], last);
    if (factors[k].is_line) {
      steps[last].lines.push_back(k);
    } else {
      steps[last].weighings.push_back({k});
    }
    weighed = std::max(weighed, last + 1);
  }
  return last_use;
}

}  // namespace ddf

#include "baselines/grid_route.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace ddf {

Transfer::Transfer(const Kernel& kernel, Nodes from, Nodes to) : from_(from), to_(to) {
  const double narrowest = kNarrowest * to.spacing;
  for (Index source = 0; source < from.count; ++source) {
    const Spread spread = kernel(from.at(source));
    add_column(spread.mean, std::max(std::sqrt(spread.variance), narrowest));
  }
}

void Transfer::add_column(double mean, double sd) {
  const auto node_near = [&](double x) {
    const double position = std::round((x - to_.lower) / to_.spacing);
    return position > 0 ? static_cast<Index>(std::min<double>(position, to_.count)) : 0;
  };
  const Index first = node_near(mean - kReach * sd);
  const Index end = std::max(first, node_near(mean + kReach * sd + to_.spacing));
  const double peak = to_.spacing / (sd * std::sqrt(2 * std::numbers::pi));
  bands_.push_back({first, end - first, std::ssize(entries_)});
  for (Index node = first; node < end; ++node) {
    const double z = (to_.at(node) - mean) / sd;
    entries_.push_back(peak * std::exp(-z * z / 2));
  }
  // Where the noise depends on the state some kernels are narrow, and their sums over the nodes
  // would move mass from one part of the grid to another.
  if (first == 0 || end == to_.count) return;
  const auto column = std::span(entries_).last(end - first);
  const double sum = std::accumulate(column.begin(), column.end(), 0.0);
  for (double& entry : column) entry /= sum;
}

std::vector<double> Transfer::apply(const std::vector<double>& masses) const {
  std::vector<double> moved(to_.count);
  for (std::size_t source = 0; source < bands_.size(); ++source) {
    const auto [first, size, offset] = bands_[source];
    const double mass = masses[source] < kSmallestMass ? 0 : masses[source];
    const double* entries = entries_.data() + offset;
    double* target = moved.data() + first;
    for (Index j = 0; j < size; ++j) target[j] += mass * entries[j];
  }
  return moved;
}

std::vector<double> Transfer::pull_back(const std::vector<double>& sources,
                                        const std::vector<double>& targets) const {
  std::vector<double> ratios = apply(sources);
  for (std::size_t j = 0; j < ratios.size(); ++j)
    ratios[j] = std::min(ratios[j], targets[j]) < kSmallestMass ? 0 : targets[j] / ratios[j];
  std::vector<double> result(sources.size());
  for (std::size_t source = 0; source < bands_.size(); ++source) {
    const auto [first, size, offset] = bands_[source];
    if (sources[source] < kSmallestMass) continue;
    const double* entries = entries_.data() + offset;
    result[source] =
        sources[source] * std::inner_product(entries, entries + size, ratios.data() + first, 0.0);
  }
  return result;
}

void Transfer::draw_back(const std::vector<double>& sources, std::vector<Index>& nodes,
                         const std::vector<double>& uniforms) const {
  std::vector<double> left = apply(sources);
  std::vector<std::vector<std::size_t>> waiting(to_.count);
  for (std::size_t draw = 0; draw < nodes.size(); ++draw) waiting[nodes[draw]].push_back(draw);
  std::vector<double> levels(nodes.size());
  for (std::size_t draw = 0; draw < nodes.size(); ++draw) {
    levels[draw] = uniforms[draw] * left[nodes[draw]];
    // A target that no source reaches goes to the nearest.
    nodes[draw] = std::clamp<Index>(
        std::lround((to_.at(nodes[draw]) - from_.lower) / from_.spacing), 0, from_.count - 1);
  }
  // Each target's draws are served in the order of their levels, as its mass is taken apart.
  for (std::vector<std::size_t>& draws : waiting)
    std::ranges::sort(draws, {}, [&](std::size_t draw) { return levels[draw]; });
  for (Index source = 0; source < from_.count; ++source) {
    const auto [first, size, offset] = bands_[source];
    for (Index j = first; sources[source] >= kSmallestMass && j < first + size; ++j) {
      std::vector<std::size_t>& draws = waiting[j];
      left[j] -= sources[source] * entries_[offset + j - first];
      for (; !draws.empty() && levels[draws.back()] >= left[j]; draws.pop_back())
        nodes[draws.back()] = source;
    }
  }
}

}  // namespace ddf

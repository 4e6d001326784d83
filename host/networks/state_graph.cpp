#include "host/networks/state_graph.hpp"

#include <algorithm>
#include <numeric>

#include "core/base/layout.hpp"
#include "models/compiler/sensor_factors.hpp"

namespace ddf {
namespace {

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

}  // namespace

Links links_of(const Problem& problem) {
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
  for (const SensorFactor& factor : sensor_factors(problem)) {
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

bool any_link(const Links& links) { return !std::ranges::all_of(links, &std::set<int>::empty); }

void spread_from(const Links& links, int start,
                 const std::function<bool(const std::vector<int>&)>& visit) {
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

std::vector<int> positions_in(const std::vector<int>& order) {
  std::vector<int> position(order.size());
  for (int k = 0; k < std::ssize(order); ++k) position[order[k]] = k;
  return position;
}

std::vector<int> link_lengths(const Links& links, const std::vector<int>& order) {
  const std::vector<int> position = positions_in(order);
  std::vector<int> lengths(order.size());
  for (const int i : order) {
    for (const int j : links[i]) lengths[i] = std::max(lengths[i], position[i] - position[j]);
  }
  return lengths;
}

// The user's own order tends to treat all states alike, so it gives way only to a far better one.
std::vector<int> local_order(const Links& links) {
  const auto envelope = [&](const std::vector<int>& order) {
    const std::vector<int> lengths = link_lengths(links, order);
    return std::reduce(lengths.begin(), lengths.end(), Index{0});
  };
  std::vector<int> given(links.size());
  std::iota(given.begin(), given.end(), 0);
  const std::vector<int> banded = banded_order(links);
  return 3 * envelope(banded) < 2 * envelope(given) ? banded : given;
}

}  // namespace ddf

#include "host/methods/chain/regression.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "core/base/layout.hpp"

namespace ddf {

SiteRegressions::SiteRegressions(const ChainGraph& graph)
    : slots_(graph.slots), sites_(graph.sites) {
  std::map<std::pair<int, int>, int> numbers;
  for (int i = 0; i < graph.sites; ++i) {
    std::vector<int> states;
    for (int slot = 0; slot < slots_; ++slot) {
      if (graph.predecessor(slot, i) == kNoRow) continue;
      sites_[i].slots.push_back(slot);
      states.push_back(graph.predecessor(slot, i));
    }
    states.push_back(i);
    for (std::size_t a = 0; a < states.size(); ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        const auto [entry, is_new] =
            numbers.try_emplace(std::minmax(states[a], states[b]), numbers.size());
        if (is_new) append(pairs_, std::array{states[a], states[b], kNoRow});
        sites_[i].pairs.push_back(entry->second);
      }
    }
  }
}

// With the site last, the Cholesky factor's last row holds its regression in whitened predecessors.
void SiteRegressions::fit(std::span<const float> correlations, Batch ensemble, float* rows) const {
  const Index size = std::ssize(sites_) * ensemble.groups;
  // It damps the sampling noise, and keeps the factor regular however small the ensemble is.
  const double ridge = 2 / static_cast<double>(ensemble.group_size);
  for (Index at = 0; at < size; ++at) {
    const Site& site = sites_[at / ensemble.groups];
    const Index last = std::ssize(site.slots);
    Matrix gram(last + 1, last + 1);
    auto pair = site.pairs.begin();
    for (Index a = 0; a <= last; ++a) {
      for (Index b = 0; b <= a; ++b)
        gram(a, b) = gram(b, a) = correlations[*pair++ * ensemble.groups + at % ensemble.groups];
      gram(a, a) += ridge;
    }
    Matrix factor = nearest_factor(gram);
    rows[slots_ * size + at] = static_cast<float>(std::log(factor(last, last)));
    for (Index a = last - 1; a >= 0; --a) {
      const double coefficient = factor(last, a) / factor(a, a);
      for (Index b = 0; b < a; ++b) factor(last, b) -= coefficient * factor(a, b);
      rows[site.slots[a] * size + at] = static_cast<float>(-coefficient);
    }
  }
}

}  // namespace ddf

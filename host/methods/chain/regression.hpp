#pragma once

#include <span>

#include "host/methods/chain/graph.hpp"

namespace ddf {

/// Least squares of each standardised state on its predecessors. These regressions alone make a
/// chain the Gaussian fit of an ensemble, so its networks have only the rest to learn.
class SiteRegressions {
 public:
  explicit SiteRegressions(const ChainGraph& graph);

  /// For ProductSums: the pairs of states whose correlations it needs.
  const std::vector<std::int32_t>& pairs() const { return pairs_; }
  /// From those correlations [pairs][groups], writes SummaryLayout::regression.
  void fit(std::span<const float> correlations, Batch ensemble, float* rows) const;

 private:
  struct Site {
    std::vector<int> slots;  ///< Those that hold a predecessor.
    /// The number of each pair in the lower triangle of those predecessors and then the site.
    std::vector<int> pairs;
  };

  int slots_;
  std::vector<Site> sites_;
  std::vector<std::int32_t> pairs_;
};

}  // namespace ddf

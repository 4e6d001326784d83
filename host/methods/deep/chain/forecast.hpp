// The ensemble forecast whose moments are all that a chain's φ knows of the earlier observations.
#pragma once

#include "backend/sample_statistics.hpp"
#include "host/methods/deep/chain/architecture.hpp"
#include "host/methods/deep/chain/split_paths.hpp"

namespace ddf {

/// Least squares of each standardised state on its predecessors. These regressions alone make a
/// chain the Gaussian fit of an ensemble, so its networks have only the rest to learn.
class SiteRegressions {
 public:
  explicit SiteRegressions(const ChainGraph& graph);

  /// Returns the pairs of states whose correlations `fit` needs, for ProductSums to compute.
  const std::vector<std::int32_t>& pairs() const { return pairs_; }
  /// Writes the rows of SummaryLayout::regression, given the correlations [pairs][groups].
  void fit(std::span<const float> correlations, Batch ensemble, float* rows) const;

 private:
  struct Site {
    std::vector<int> slots;  ///< The slots that hold a predecessor.
    /// The number of each pair in the lower triangle of those predecessors and then the site.
    std::vector<int> pairs;
  };

  int slots_;
  std::vector<Site> sites_;
  std::vector<std::int32_t> pairs_;
};

/// What a chain knows of a batch of sequences: [SummaryLayout::rows][groups].
using Summary = std::vector<float>;

/// Moves draws of a posterior through an interval, and sums up where they went.
class ChainForecast {
 public:
  /// For training, a summary also has the substeps. The arguments must outlive it.
  ChainForecast(Backend& backend, const TrainedModel& model, const ChainGraph& graph,
                bool for_training);

  const SummaryLayout& layout() const { return layout_; }
  /// Moves points [d][samples] across the interval.
  Summary across(int interval, Batch batch, const float* points, const Stream& noise);

 private:
  /// Writes the means and scales [d][groups] of the paths as they stand.
  void take_marginals(int interval, Batch batch, float* means, float* scales);
  /// Turns means and scales [2][d][groups] at time k into means and log deviations against the
  /// climatology.
  void compare_with_climate(int k, Index groups, float* values) const;
  void take_products(Batch batch, Summary& summary);

  Backend& backend_;
  const TrainedModel& model_;
  SummaryLayout layout_;
  SplitPaths paths_;
  SampleStatistics statistics_{backend_};
  SiteRegressions regressions_;
  Buffer<std::int32_t> products_{backend_,
                                 0};  ///< The summary's table, then the regressions' pairs.
  Buffer<float> values_{backend_, 0};
};

}  // namespace ddf

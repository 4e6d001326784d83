#pragma once

#include "backend/gaussian_set.hpp"
#include "backend/sample_statistics.hpp"
#include "host/methods/chain/architecture.hpp"
#include "host/methods/chain/regression.hpp"
#include "host/methods/chain/split_paths.hpp"

namespace ddf {

/// What a chain knows of a batch of sequences: [SummaryLayout::rows][groups].
using Summary = std::vector<float>;

/// Moves draws of a posterior through an interval, and sums up where they went.
class ChainForecast {
 public:
  /// For training, a summary also has the substeps. The arguments must outlive it.
  ChainForecast(Backend& backend, const TrainedModel& model, const ChainGraph& graph,
                bool for_training);

  const SummaryLayout& layout() const { return layout_; }
  /// `points` is [d][samples].
  Summary across(int interval, Batch batch, const float* points, const Stream& noise);

 private:
  /// Of the paths as they stand.
  void take_marginals(int interval, Batch batch, float* means, float* scales);
  /// Turns means and scales [2][d][groups] at time k into means and log deviations against the
  /// climatology.
  void compare_with_climate(int k, Index groups, float* values) const;
  void take_products(Batch batch, Summary& summary);

  Backend& backend_;
  const TrainedModel& model_;
  SummaryLayout layout_;
  SplitPaths paths_;
  SampleStatistics statistics_;
  SiteRegressions regressions_;
  Buffer<std::int32_t> products_;  ///< The summary's, then the regressions' pairs.
  Buffer<float> values_;
};

}  // namespace ddf

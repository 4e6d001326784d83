// Smoothing a user's sequences. Of several ranks, only the leader gets whole results.
#pragma once

#include <span>
#include <vector>

#include "core/sequence.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

struct SmoothJob {
  std::span<const double> levels;  ///< The levels of the quantiles that are wanted.
  Index draws = 0;
  /// The most that a worker keeps of the forward pass. Beyond it, it keeps snapshots of the filter
  /// and runs each stretch again on its way back, which changes no result.
  std::size_t most_bytes = std::size_t{512} << 20;
};

struct SmoothedSequences {
  std::vector<std::vector<Estimate>> estimates;  ///< [sequences][rows]
  std::vector<std::vector<double>> draws;        ///< [sequences] of [draws][rows][d]
};

SmoothedSequences smooth_sequences(const Device& device, const Estimator& estimator,
                                   std::span<const Sequence> sequences, const SmoothJob& job,
                                   const Listeners& listeners);

}  // namespace ddf

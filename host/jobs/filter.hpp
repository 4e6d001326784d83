// Filtering a user's sequences, in parallel. Of several ranks, only the leader gets whole results.
#pragma once

#include <span>
#include <vector>

#include "core/sequence.hpp"
#include "host/files/data_files.hpp"
#include "host/jobs/worker_pool.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// Who hears of a long job.
struct Listeners {
  Warn warn;
  Tally tally;
};

/// [sequences][times]
std::vector<std::vector<Estimate>> filter_sequences(const Device& device,
                                                    const Estimator& estimator,
                                                    std::span<const Sequence> sequences,
                                                    const Listeners& listeners);

/// The log-density at each point.
std::vector<double> density_at_points(const Device& device, const Estimator& estimator,
                                      std::span<const Sequence> sequences, const Points& points,
                                      const Listeners& listeners);

}  // namespace ddf

// What the jobs on a user's sequences share: blocks of them in parallel, each with a filter.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/sequence.hpp"
#include "host/jobs/support/follow.hpp"
#include "host/jobs/support/worker_pool.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

struct BlockJob {
  /// It may be done again for some sequences with another filter, and then replaces their results.
  std::function<Warnings(Backend& backend, Filter& filter, SequenceRange block)> work;
  bool holds_particles = false;  ///< Then blocks are small enough for those of all their members.
};

/// Passes the warnings of all ranks on, and returns this rank's share of the sequences.
Share run_blocks(const Device& device, const Estimator& estimator,
                 std::span<const Sequence> sequences, const Listeners& listeners,
                 const BlockJob& job);

/// As `follow`, for a job: members are counted from the first of all sequences, and it can be
/// cancelled after each row. The visit may be empty.
Warnings follow_block(Filter& filter, const Problem& problem, std::span<const Sequence> block,
                      Index first, const Listeners& listeners,
                      const std::function<void(const Analysis&)>& visit,
                      const Questions& questions = {});

/// Gives the leader the estimates [sequences][rows] of all ranks.
void collect_estimates(const Ranks& ranks, std::vector<std::vector<Estimate>>& estimates);
/// The same for lists of numbers, each of which one rank has filled.
void collect_values(const Ranks& ranks, std::vector<std::vector<double>>& lists);

}  // namespace ddf

// Runs a job on a user's sequences: in blocks, in parallel, with a filter for each block.
#pragma once

#include <functional>
#include <span>

#include "core/sequence.hpp"
#include "host/execution/follow.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

struct BlockJob {
  /// Filters one block. It may be called again for some sequences with another filter, and must
  /// then replace their results.
  std::function<Warnings(Backend& backend, Filter& filter, SequenceRange block)> work;
  /// Whether `work` asks for the particles of a whole block, which must then fit in memory.
  bool holds_particles = false;
};

/// Does the job on this rank's share of the sequences. The leader's listeners hear the warnings of
/// all ranks.
void run_blocks(const Device& device, const Estimator& estimator,
                std::span<const Sequence> sequences, const Listeners& listeners,
                const BlockJob& job);

/// As `follow`, for a job: members are counted from the first of all sequences, and it can be
/// cancelled after each row. The visit may be empty.
Warnings follow_block(Filter& filter, const Problem& problem, std::span<const Sequence> block,
                      Index first, const Listeners& listeners,
                      const std::function<void(const Analysis&)>& visit,
                      const Questions& questions = {});

}  // namespace ddf

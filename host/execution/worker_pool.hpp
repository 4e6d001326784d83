// Runs blocks of sequences on several threads.
#pragma once

#include <functional>

#include "backend/device.hpp"
#include "core/filter.hpp"
#include "host/execution/listeners.hpp"

namespace ddf {

/// Shares this rank's sequences out in blocks among threads that each have a back end.
class WorkerPool {
 public:
  struct Blocks {
    Index largest = 1;  ///< The most sequences in a block.
    /// The back end's memory for one sequence. If that is large, fewer workers get more threads
    /// each. If it is zero the filter runs on the host, and each worker gets one thread.
    std::size_t bytes = 0;
    bool fewest = false;  ///< Whether to make as few blocks as possible, which suits a GPU.
  };
  WorkerPool(const Device& device, Index sequences, const Blocks& wanted);

  /// This rank's sequences.
  Share own() const { return own_; }
  Index blocks() const { return ceil_div(own_.count, block_); }

  using Work = std::function<void(Backend& backend, Index block, SequenceRange range)>;
  /// Does the work on every block. If any block fails, rethrows the failure of the first that does.
  /// While the caller's thread waits for the others it still asks whether to stop, since only that
  /// thread may be told.
  void run(const Work& work, const Listeners& listeners) const;

 private:
  const Device& device_;
  Index block_;
  Share own_;
  int workers_, threads_;
};

}  // namespace ddf

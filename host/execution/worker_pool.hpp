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
    Index largest = 1;
    /// What one sequence needs. Where that is much, fewer workers get more threads each.
    /// Where it is none, a back end would not use them and gets one.
    std::size_t bytes = 0;
    bool fewest = false;  ///< One for each rank if they can be so large, as suits a GPU.
  };
  WorkerPool(const Device& device, Index sequences, const Blocks& wanted);

  /// This rank's sequences.
  Share own() const { return own_; }
  Index blocks() const { return ceil_div(own_.count, block_); }

  using Work = std::function<void(Backend& backend, Index block, SequenceRange range)>;
  /// If any block fails, rethrows the failure of the first that does. While the caller's thread
  /// waits for the others it still asks whether to stop, since only that thread may be told.
  void run(const Work& work, const Listeners& listeners) const;

 private:
  const Device& device_;
  Index block_;
  Share own_;
  int workers_, threads_;
};

}  // namespace ddf

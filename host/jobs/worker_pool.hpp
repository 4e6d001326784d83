#pragma once

#include <functional>

#include "backend/device.hpp"
#include "core/filter.hpp"

namespace ddf {

/// Hears how many of a rank's sequences are done, of how many, from one thread at a time.
using Tally = std::function<void(Index done, Index total)>;

/// Shares this rank's sequences out in blocks among threads that each have a back end.
class WorkerPool {
 public:
  /// `bytes` is what one worker needs. Where that is much, fewer workers get more threads each.
  WorkerPool(const Device& device, Index sequences, Index largest_block, std::size_t bytes);

  Index blocks() const { return ceil_div(own_.count, block_); }

  using Work = std::function<void(Backend& backend, Index block, SequenceRange range)>;
  /// If any block fails, rethrows the failure of the first that does.
  void run(const Work& work, const Tally& tally) const;

 private:
  const Device& device_;
  Share own_;
  int workers_;
  Index block_;
};

}  // namespace ddf

// A batch of filters issues one list of operations for each sequence. Launching those one by one
// would leave the GPU idle, so equal kernels of all lists go as one launch.
#pragma once

#include <span>
#include <vector>

#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

/// Runs independent lists of operations with one launch for each stage that they have in common.
class ListMerger {
 public:
  /// `scratch` is for the operations that fill the GPU on their own, and so run one by one.
  ListMerger(Queue& queue, Scratch& scratch)
      : queue_(queue), common_(scratch), table_(queue.memory(), 0) {}

  void run(std::span<const Operations> lists);

 private:
  /// A launch that may be merged with others, or an operation that must run alone.
  struct Call {
    HeldTask task;
    const Operation* alone = nullptr;
  };
  /// The calls of one launch, whose tasks start at that byte of the table.
  struct Stage {
    const Call* call = nullptr;
    Index first_byte = 0;
    unsigned count = 0;
  };

  std::vector<Call> calls_of(const Operations& list, Scratch& scratch);
  static std::vector<Stage> merge(const std::vector<std::vector<Call>>& calls,
                                  std::vector<std::byte>& table);

  Queue& queue_;
  Scratch& common_;
  std::vector<Scratch> own_;  ///< Lists run at the same time, so each has scratch of its own.
  Buffer<std::byte> table_;
};

}  // namespace ddf::cuda

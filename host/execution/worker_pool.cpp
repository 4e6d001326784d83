#include "host/execution/worker_pool.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <mutex>
#include <vector>

namespace ddf {
namespace {

int count_workers(const Device& device, Index blocks, std::size_t bytes) {
  constexpr std::size_t kAllowance = std::size_t{1} << 30;
  const auto affordable = static_cast<Index>(kAllowance / std::max<std::size_t>(bytes, 1));
  return static_cast<int>(
      std::max<Index>(std::min({Index{device.threads}, blocks, affordable}), 1));
}

/// Rounding depends on which sequences share a SIMD vector, so blocks follow from the number of all
/// sequences alone, whatever the workers and ranks. There are enough to even out their loads, and a
/// block that can is made of whole vectors.
Index block_size(Index sequences, Index largest) {
  constexpr Index kLanes = 16;
  constexpr Index kBlocks = 8;
  const Index size = std::clamp<Index>(ceil_div(sequences, kBlocks), 1, largest);
  return size < kLanes ? size : size / kLanes * kLanes;
}

Share whole_blocks(const Ranks& ranks, Index sequences, Index block) {
  const Share blocks = ranks.share(ceil_div(sequences, block));
  const Index first = std::min(blocks.first * block, sequences);
  return {first, std::min(blocks.count * block, sequences - first)};
}

}  // namespace

// A worker on the CPU holds one ensemble at a time, and one on a GPU those of its whole block.
WorkerPool::WorkerPool(const Device& device, Index sequences, const Blocks& wanted)
    : device_(device),
      block_(wanted.fewest
                 ? std::clamp<Index>(ceil_div(sequences, device.ranks->count()), 1, wanted.largest)
                 : block_size(sequences, wanted.largest)),
      own_(whole_blocks(*device.ranks, sequences, block_)),
      workers_(count_workers(device, blocks(), wanted.bytes * (device.is_gpu ? block_ : 1))),
      threads_(wanted.bytes == 0 ? 1 : device.threads / workers_) {}

void WorkerPool::run(const Work& work, const Listeners& listeners) const {
  std::atomic<Index> next = 0;
  std::mutex mutex;
  Index done = 0;
  Index failed_block = blocks();
  std::exception_ptr failure;

  const auto serve = [&] {
    Index block = 0;
    try {
      const std::unique_ptr<Backend> backend = device_.make_backend(threads_);
      while ((block = next++) < blocks()) {
        const SequenceRange range{own_.first + block * block_,
                                  std::min(block_, own_.count - block * block_)};
        work(*backend, block, range);
        const std::scoped_lock lock(mutex);
        done += range.count;
        if (listeners.tally) listeners.tally(done, own_.count);
      }
    } catch (...) {
      next = blocks();
      const std::scoped_lock lock(mutex);
      if (block <= failed_block) {
        failed_block = block;
        failure = std::current_exception();
      }
    }
  };
  std::vector<std::future<void>> others;
  for (int worker = 1; worker < workers_; ++worker)
    others.push_back(std::async(std::launch::async, serve));
  serve();
  for (const std::future<void>& other : others) {
    while (other.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
      listeners.stopping();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ddf

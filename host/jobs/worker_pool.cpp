#include "host/jobs/worker_pool.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace ddf {
namespace {

int count_workers(const Device& device, Index sequences, std::size_t bytes) {
  constexpr std::size_t kAllowance = std::size_t{1} << 30;
  const auto affordable = static_cast<Index>(kAllowance / std::max<std::size_t>(bytes, 1));
  return static_cast<int>(
      std::max<Index>(std::min({Index{device.threads}, sequences, affordable}), 1));
}

/// Several blocks for each worker even out their loads. The trained filters put sequences in SIMD
/// lanes, so a block that can is made of whole vectors.
Index block_size(Index sequences, int workers, Index largest) {
  constexpr Index kLanes = 16;
  const Index size = std::clamp<Index>(ceil_div(sequences, Index{4} * workers), 1, largest);
  return size < kLanes ? size : size / kLanes * kLanes;
}

}  // namespace

WorkerPool::WorkerPool(const Device& device, Index sequences, Index largest_block,
                       std::size_t bytes)
    : device_(device),
      own_(device.ranks->share(sequences)),
      workers_(count_workers(device, own_.count, bytes)),
      block_(block_size(own_.count, workers_, largest_block)) {}

void WorkerPool::run(const Work& work, const Tally& tally) const {
  std::atomic<Index> next = 0;
  std::mutex mutex;
  Index done = 0;
  Index failed_block = blocks();
  std::exception_ptr failure;

  const auto serve = [&] {
    Index block = 0;
    try {
      const std::unique_ptr<Backend> backend = device_.make_backend(device_.threads / workers_);
      while ((block = next++) < blocks()) {
        const SequenceRange range{own_.first + block * block_,
                                  std::min(block_, own_.count - block * block_)};
        work(*backend, block, range);
        const std::scoped_lock lock(mutex);
        done += range.count;
        if (tally) tally(done, own_.count);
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
  {
    std::vector<std::jthread> others;
    for (int worker = 1; worker < workers_; ++worker) others.emplace_back(serve);
    serve();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ddf

// Spreads the tasks of an operation over threads, and gives each its temporary memory.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "cpu/runtime/rows.hpp"

namespace ddf::cpu {

/// How many floats one core's data caches hold. Sizes of blocks follow from this, but no result
/// does.
struct Caches {
  Index first = 8 << 10;
  Index second = 128 << 10;
};

/// Memory that starts on a cache line.
void* allocate_lines(std::size_t bytes);
void release_lines(void* memory) noexcept;

/// Temporary arrays. The n-th request after a reset reuses the n-th block, so work that repeats
/// stops allocating after its first run.
class alignas(64) Scratch {  // threads write to neighbouring ones
 public:
  template <class T = float>
  T* take(Index count) {
    return static_cast<T*>(take_bytes(static_cast<std::size_t>(count) * sizeof(T)));
  }
  template <class T = float>
  T* take_zeroed(Index count) {
    T* values = take<T>(count);
    std::fill_n(values, count, T{});
    return values;
  }
  void reset() { used_ = 0; }
  /// Whether a block has grown since the last such question.
  bool has_grown() { return std::exchange(grown_, false); }
  /// Makes room for whatever the other has held.
  void match(const Scratch& other);

 private:
  struct Release {
    void operator()(void* memory) const { release_lines(memory); }
  };
  struct Block {
    std::unique_ptr<void, Release> memory;
    std::size_t bytes = 0;
  };

  void* take_bytes(std::size_t bytes) {
    if (used_ == blocks_.size() || bytes > blocks_[used_].bytes) grow(bytes);
    return blocks_[used_++].memory.get();
  }
  void grow(std::size_t bytes);

  std::vector<Block> blocks_;
  std::size_t used_ = 0;
  bool grown_ = false;
};

class ThreadPool;

/// The threads of a back end, each with its own scratch.
class Workers {
 public:
  explicit Workers(int threads);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  int threads() const { return static_cast<int>(scratch_.size()); }
  /// The scratch for arrays that all tasks of an operation share.
  Scratch& common() { return common_; }
  const Caches& caches() const { return caches_; }
  /// The multiply-adds by zero that kernels have left out.
  std::atomic<Index>& skipped() { return skipped_; }

  /// Calls work(task, scratch) for each task. Threads take consecutive tasks in equal shares, so
  /// successive operations find a sample's data in the cache of the same core. One that ends early
  /// helps the others, so a task's result must not depend on its thread.
  template <class Work>
  void for_each(Index tasks, const Work& work) {
    run(tasks, std::cref(work));  // A function that holds a reference allocates nothing.
  }

  /// Calls work(range, scratch) on pieces of 0 … count that do not depend on the thread count.
  template <class Work>
  void for_ranges(Index count, Index piece, const Work& work) {
    for_each(ceil_div(count, piece), [&](Index task, Scratch& scratch) {
      work(Range{task * piece, std::min(piece, count - task * piece)}, scratch);
    });
  }

 private:
  /// The tasks of a share that nobody has begun.
  struct alignas(64) Queue {
    std::atomic<Index> next = 0;
    Index end = 0;
  };

  void run(Index tasks, const std::function<void(Index, Scratch&)>& work);
  void level_scratch();

  std::vector<Scratch> scratch_;  ///< One for each share, whichever thread takes it.
  std::vector<Queue> queues_;
  Scratch common_;
  Caches caches_;
  std::atomic<Index> skipped_ = 0;
  std::unique_ptr<ThreadPool> pool_;
};

}  // namespace ddf::cpu

#include "cpu/runtime/workers.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#include <new>
#include <span>

#include "backend/backend.hpp"
#include "cpu/runtime/thread_pool.hpp"

namespace ddf::cpu {
namespace {

constexpr std::align_val_t kCacheLine{64};

/// A product strides over more small pages than the TLB holds, and in a virtual machine each miss
/// walks two tables.
void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
    madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace

void* allocate_lines(std::size_t bytes) {
  void* memory = ::operator new(bytes, kCacheLine, std::nothrow);
  if (memory == nullptr) throw_out_of_memory("the CPU", bytes);
  ask_for_huge_pages(memory, bytes);
  return memory;
}

void release_lines(void* memory) noexcept { ::operator delete(memory, kCacheLine); }

void Scratch::grow(std::size_t bytes) {
  if (used_ == blocks_.size()) blocks_.emplace_back();
  Block& block = blocks_[used_];
  if (bytes <= block.bytes) return;
  block = {};
  block.memory.reset(allocate_lines(bytes));
  block.bytes = bytes;
  grown_ = true;
}

void Scratch::match(const Scratch& other) {
  reset();
  for (const Block& block : other.blocks_) take_bytes(block.bytes);
  grown_ = false;
}

Workers::Workers(int threads)
    : scratch_(threads), queues_(threads), pool_(std::make_unique<ThreadPool>(threads)) {
#ifdef _SC_LEVEL1_DCACHE_SIZE
  constexpr Index kFloat = sizeof(float);
  if (const Index bytes = sysconf(_SC_LEVEL1_DCACHE_SIZE); bytes > 0)
    caches_.first = bytes / kFloat;
  if (const Index bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0)
    caches_.second = bytes / kFloat;
#endif
}

Workers::~Workers() = default;

void Workers::run(Index tasks, const std::function<void(Index, Scratch&)>& work) {
  const auto shares = static_cast<int>(std::min<Index>(tasks, threads()));
  const auto run_task = [&](Index task, int share) {
    scratch_[share].reset();
    work(task, scratch_[share]);
  };
  if (shares == 1) {
    for (Index task = 0; task < tasks; ++task) run_task(task, 0);
    level_scratch();
    return;
  }
  for (int share = 0; share < shares; ++share) {
    // A share's first task is its own, which keeps a short operation from sharing a cache line.
    queues_[share].next.store(tasks * share / shares + 1, std::memory_order_relaxed);
    queues_[share].end = tasks * (share + 1) / shares;
  }
  const auto run_share = [&](int share) {
    run_task(tasks * share / shares, share);
    for (int other = 0; other < shares && tasks > shares; ++other) {
      Queue& queue = queues_[(share + other) % shares];
      for (Index task = queue.next++; task < queue.end; task = queue.next++) run_task(task, share);
    }
  };
  pool_->run(shares, std::cref(run_share));
  level_scratch();
}

// Any thread may get any task next time, and must not have to allocate for it then.
void Workers::level_scratch() {
  const std::span all(scratch_);
  if (std::ranges::count_if(all, &Scratch::has_grown) == 0) return;
  for (const Scratch& other : all.subspan(1)) all.front().match(other);
  for (Scratch& other : all.subspan(1)) other.match(all.front());
}

}  // namespace ddf::cpu

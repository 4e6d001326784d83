#include "cpu/workers.hpp"

#include <sys/mman.h>

#include <memory>
#include <new>

#include "backend/backend.hpp"
#include "cpu/team.hpp"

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
}

Workers::Workers(int threads) : scratch_(threads), team_(std::make_unique<Team>(threads)) {}

Workers::~Workers() = default;

void Workers::run(Index tasks, const void* work, Call call) {
  const auto shares = static_cast<int>(std::min<Index>(tasks, threads()));
  team_->run(shares, [&](int share) {
    const Index end = tasks * (share + 1) / shares;
    for (Index task = tasks * share / shares; task < end; ++task) {
      scratch_[share].reset();
      call(work, task, scratch_[share]);
    }
  });
}

}  // namespace ddf::cpu

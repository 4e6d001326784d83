#include "tests/emulator/device/block.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>

#include "tests/emulator/device/fault.hpp"

namespace ddf::emulator {

// Kernels see these as the constants threadIdx and so on. They cannot be macros, because
// cudaLaunchConfig_t has members of the same names and cuRAND declares two of them itself.
// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables)
uint3 thread_index asm("threadIdx");
uint3 block_index asm("blockIdx");
dim3 block_extent asm("blockDim");
dim3 grid_extent asm("gridDim");
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

namespace {

constexpr std::size_t kSharedPagesBytes = std::size_t{256} << 10;
constexpr std::size_t kSharedAlignment = 128;

std::size_t volume(dim3 extent) { return std::size_t{extent.x} * extent.y * extent.z; }

std::size_t warps_in(dim3 threads) { return round_up(volume(threads), kWarpSize) / kWarpSize; }

uint3 coordinates(std::size_t rank, dim3 extent) {
  return {static_cast<unsigned>(rank % extent.x), static_cast<unsigned>(rank / extent.x % extent.y),
          static_cast<unsigned>(rank / extent.x / extent.y)};
}

bool same_site(const std::source_location& a, const std::source_location& b) {
  return a.line() == b.line() && a.column() == b.column() &&
         (a.file_name() == b.file_name() || std::string_view(a.file_name()) == b.file_name());
}

std::string to_string(uint3 index) {
  return fmt::format("({}, {}, {})", index.x, index.y, index.z);
}

}  // namespace

BlockRunner::BlockRunner()
    : shared_space_(2 * kSharedPagesBytes), shared_pages_(shared_space_.take(kSharedPagesBytes)) {}

void BlockRunner::run(const Grid& grid, Order order) {
  grid_ = &grid;
  order_ = order;
  grid_extent = grid.blocks;
  block_extent = grid.threads;
  while (warps_.size() < warps_in(grid.threads)) warps_.emplace_back();
  const std::size_t blocks = volume(grid.blocks);
  for (std::size_t step = 0; step < blocks; ++step) {
    block_index = coordinates(in_order(step, blocks), grid.blocks);
    run_block();
  }
  grid_ = nullptr;
}

std::string BlockRunner::whereabouts() const {
  if (grid_ == nullptr) return {};
  return fmt::format("\n  in {}, block {}{}", grid_->kernel->name, to_string(block_index),
                     running_ == nullptr ? "" : ", thread " + to_string(running_->index));
}

bool BlockRunner::is_shared(const void* address) const {
  const auto holds = [&](Bytes variable) { return contains(variable, address, 1); };
  return holds(dynamic_shared_.data()) ||
         std::ranges::any_of(grid_->kernel->shared_variables, holds);
}

void BlockRunner::sync_block(const std::source_location& site) {
  Thread& thread = running_thread();
  thread.state = State::kAtBarrier;
  thread.barrier = site;
  thread.fibre.suspend();
}

void BlockRunner::meet_warp(unsigned mask, WarpOperation operation, void* request) {
  Thread& thread = running_thread();
  if ((mask >> thread.lane & 1) == 0) fault(fmt::format("mask {:#x} omits its caller", mask));
  thread.state = State::kAtWarpOperation;
  thread.mask = mask;
  thread.operation = operation;
  thread.request = request;
  thread.fibre.suspend();
}

void BlockRunner::run_block() {
  for (const Bytes variable : grid_->kernel->shared_variables) poison(variable);
  dynamic_shared_ = GuardedBuffer(shared_pages_, grid_->dynamic_shared_bytes, kSharedAlignment);
  start_threads();
  const std::size_t warps = warps_in(grid_->threads);
  do {
    for (std::size_t step = 0; step < warps; ++step) run_warp(warps_[in_order(step, warps)]);
  } while (release_barrier());
  if (!dynamic_shared_.guards_intact()) fault("write outside dynamic shared memory");
}

void BlockRunner::start_threads() {
  const std::size_t count = volume(grid_->threads);
  for (std::size_t rank = 0; rank < warps_in(grid_->threads) * kWarpSize; ++rank) {
    Thread& thread = thread_at(rank);
    thread.index = coordinates(rank, grid_->threads);
    thread.rank = rank;
    thread.lane = rank % kWarpSize;
    thread.state = rank < count ? State::kReady : State::kExited;
    if (rank < count) thread.fibre.assign(grid_->thread_body);
  }
}

void BlockRunner::run_warp(Warp& warp) {
  for (bool progress = true; progress;) {
    for (std::size_t step = 0; step < kWarpSize; ++step) {
      Thread& thread = warp[in_order(step, kWarpSize)];
      if (thread.state == State::kReady) resume(thread);
    }
    traffic_.close_requests(grid_->kernel->name);
    progress = false;
    for (const Thread& thread : warp)
      if (thread.state == State::kAtWarpOperation && try_operation(warp, thread)) progress = true;
  }
  const auto* stuck = std::ranges::find(warp, State::kAtWarpOperation, &Thread::state);
  if (stuck == warp.end()) return;
  fault(fmt::format("divergent warp: thread {} waits for lanes of mask {:#x} that never join it",
                    to_string(stuck->index), stuck->mask));
}

void BlockRunner::resume(Thread& thread) {
  running_ = &thread;
  thread_index = thread.index;
  thread.fibre.resume();
  running_ = nullptr;
  if (thread.fibre.finished()) thread.state = State::kExited;
}

bool BlockRunner::try_operation(Warp& warp, const Thread& asker) {
  LaneRequests requests{};
  const auto takes_part = [&](const Thread& thread) {
    return (asker.mask >> thread.lane & 1) != 0 && thread.state != State::kExited;
  };
  for (const Thread& thread : warp) {
    if (!takes_part(thread)) continue;
    if (thread.state != State::kAtWarpOperation || thread.operation != asker.operation ||
        thread.mask != asker.mask)
      return false;
    requests[thread.lane] = thread.request;
  }
  asker.operation(requests);
  for (Thread& thread : warp)
    if (takes_part(thread)) thread.state = State::kReady;
  return true;
}

/// Every thread has exited or is at a barrier. Returns false if they have all exited.
bool BlockRunner::release_barrier() {
  const Thread& first = thread_at(0);
  const State state = first.state;
  for (std::size_t rank = 0; rank < volume(grid_->threads); ++rank) {
    Thread& thread = thread_at(rank);
    const bool waits = thread.state == State::kAtBarrier;
    if (thread.state != state || (waits && !same_site(thread.barrier, first.barrier))) {
      const std::source_location& site = waits ? thread.barrier : first.barrier;
      fault(fmt::format("divergent barrier: only one of threads {} and {} reaches {}:{}",
                        to_string(first.index), to_string(thread.index), site.file_name(),
                        site.line()));
    }
    thread.state = State::kReady;
  }
  return state == State::kAtBarrier;
}

BlockRunner::Thread& BlockRunner::running_thread() {
  if (running_ == nullptr) fault("host code called a device intrinsic");
  return *running_;
}

std::size_t BlockRunner::in_order(std::size_t step, std::size_t count) const {
  return order_ == Order::kForward ? step : count - 1 - step;
}

}  // namespace ddf::emulator

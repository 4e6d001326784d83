// Runs a grid one block at a time, each thread on a fibre.
#pragma once

#include <vector_types.h>

#include <array>
#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <source_location>
#include <string>

#include "tests/emulator/control.hpp"
#include "tests/emulator/device/fibre.hpp"
#include "tests/emulator/device/kernels.hpp"
#include "tests/emulator/device/pages.hpp"
#include "tests/emulator/device/traffic.hpp"

namespace ddf::emulator {

inline constexpr unsigned kWarpSize = 32;
inline constexpr unsigned kFullMask = 0xffffffff;

struct Grid {
  const Kernel* kernel;
  dim3 blocks;
  dim3 threads;
  std::size_t dynamic_shared_bytes;
  std::function<void()> thread_body;
};

/// Each lane's arguments to a warp-wide operation; null for a lane that takes no part.
using LaneRequests = std::array<void*, kWarpSize>;
/// Carries out such an operation, once for the whole warp.
using WarpOperation = void (*)(const LaneRequests&);

/// A thread runs until it has to wait, and a warp until all its threads are at a block barrier.
/// That is as far from lockstep as CUDA allows, so a missing barrier shows in one of the orders.
class BlockRunner {
 public:
  BlockRunner();

  void run(const Grid& grid, Order order);

  /// For a fault's message: the kernel, block and thread that are running, if any.
  std::string whereabouts() const;

  TrafficMeter& traffic() { return traffic_; }
  /// The place in its block of the thread that is running, if any.
  std::optional<std::size_t> running_rank() const {
    return running_ == nullptr ? std::nullopt : std::optional(running_->rank);
  }

  // The rest is for the running thread to call.
  bool is_shared(const void* address) const;
  void sync_block(const std::source_location& site);
  /// Waits until every live lane of `mask` has asked for `operation`, and it has been carried out.
  void meet_warp(unsigned mask, WarpOperation operation, void* request);
  void* dynamic_shared() const { return dynamic_shared_.data().data(); }

 private:
  enum class State { kReady, kAtWarpOperation, kAtBarrier, kExited };

  struct Thread {
    Fibre fibre;
    uint3 index;
    std::size_t rank;
    unsigned lane;
    State state;
    std::source_location barrier;
    unsigned mask;
    WarpOperation operation;
    void* request;
  };

  using Warp = std::array<Thread, kWarpSize>;

  void run_block();
  void start_threads();
  void run_warp(Warp& warp);
  void resume(Thread& thread);
  static bool try_operation(Warp& warp, const Thread& asker);
  bool release_barrier();
  Thread& running_thread();
  Thread& thread_at(std::size_t rank) { return warps_[rank / kWarpSize][rank % kWarpSize]; }
  std::size_t in_order(std::size_t step, std::size_t count) const;

  std::deque<Warp> warps_;  // Grows to the largest block so far.
  AddressSpace shared_space_;
  Bytes shared_pages_;
  GuardedBuffer dynamic_shared_;
  TrafficMeter traffic_;
  const Grid* grid_ = nullptr;
  Order order_ = Order::kForward;
  Thread* running_ = nullptr;
};

}  // namespace ddf::emulator

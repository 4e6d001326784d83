// The interface through which all filters and all training compute, on the CPU or on a GPU.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backend/operation.hpp"
#include "core/ranks.hpp"

namespace ddf {

/// Operations with their arguments frozen. A replay allocates nothing and waits for nothing.
class Recording {
 public:
  virtual ~Recording() = default;
  virtual void replay() = 0;
};

/// Replaces an array in each rank's back end by the weighted sum of all, in turn with the back
/// end's other work.
class AllReduce {
 public:
  virtual ~AllReduce() = default;
  virtual void run(float* values, Index count) = 0;
};

/// Memory and operations on one device, for one host thread at a time. Calls take effect in the
/// order made, though perhaps after they return. Buffers and recordings must not outlive it.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Names the device for a user.
  virtual std::string description() const = 0;

  /// Uninitialised memory aligned to at least 64 bytes. See throw_out_of_memory.
  virtual void* allocate(std::size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  /// The host's memory may be reused as soon as this returns.
  virtual void upload(void* destination, const void* source, std::size_t bytes) = 0;
  /// Waits for all earlier calls.
  virtual void download(void* destination, const void* source, std::size_t bytes) = 0;
  virtual void copy(void* destination, const void* source, std::size_t bytes) = 0;
  virtual void zero(void* destination, std::size_t bytes) = 0;

  virtual void run(const Operation& operation) = 0;
  /// Runs the operation, waits for it and returns the seconds that it took on the device.
  virtual double run_timed(const Operation& operation);
  /// The multiplications by zero that kernels have left out since the last call, in FLOPs.
  virtual double take_skipped_flops() { return 0; }
  /// Prepares the operations for replay, without running them.
  virtual std::unique_ptr<Recording> record(std::vector<Operation> operations);
  /// Runs lists of which none touches what another writes. Each gives the bits that it would alone.
  virtual void run_together(std::span<const Operations> lists);
  /// The memory that the work of several sequences may take at once. It is zero where they gain
  /// nothing by going together.
  virtual std::size_t batch_bytes() const { return 0; }

  /// Whether it only lists its operations to run them later, as a member of a Lockstep does. Only
  /// such a back end stages inputs and results. Any other, and one that is full, returns null.
  virtual bool postpones() const { return false; }
  /// Copies a small input to memory that lasts for the current row of observations, and that is
  /// uploaded together with the inputs of the other members.
  virtual const void* stage_input(const void* /*source*/, std::size_t /*bytes*/) { return nullptr; }
  /// Reserves memory for a small result, which is downloaded together with the others.
  virtual void* stage_result(std::size_t /*bytes*/) { return nullptr; }

  /// Every rank must call it, with the weight of its own values. The default sums in host memory.
  virtual std::unique_ptr<AllReduce> connect(const Ranks& ranks, float weight);

  /// Bracket a phase of the work for an outside profiler; see Phase.
  virtual void begin_phase(const char* /*name*/) {}
  virtual void end_phase() noexcept {}
};

/// Names the work in a scope on a profiler's timeline.
class Phase {
 public:
  Phase(Backend& backend, const char* name) : backend_(backend) { backend_.begin_phase(name); }
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase() { backend_.end_phase(); }

 private:
  Backend& backend_;
};

/// The error for a failed allocation on `device`, which names the settings that decide sizes.
[[noreturn]] void throw_out_of_memory(const std::string& device, std::size_t bytes);

}  // namespace ddf

// What a test can set and observe on the emulated device.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string>

namespace ddf::emulator {

/// The order of blocks in a grid, warps in a block and lanes in a warp.
enum class Order { kForward, kReverse };

enum class Architecture { kSm75 = 75, kSm80 = 80, kSm90 = 90 };

/// What the simulated machine lacks.
enum class Missing { kNothing, kDriver, kRecentDriver, kDevice, kKernelImage, kCompiler };

struct Settings {
  Order order = Order::kForward;
  Architecture architecture = Architecture::kSm80;
  std::size_t memory_bytes = std::size_t{4} << 30;
  Missing missing = Missing::kNothing;
  /// False for a faulty GPU, which accepts a launch and runs nothing.
  bool runs_kernels = true;
  /// Locks device memory by protection key where the processor has them, else by `mprotect`.
  bool protection_keys = true;
  /// How many the machine lists. A process works on one, so they share their memory.
  int gpus = 1;
  /// The number of one that another program has taken for itself, if any.
  int busy_gpu = -1;
  std::string driver = "libcuda.so.1";  ///< The file that stands for the driver's release.
  /// What NCCL's ranks communicate through: it sums the values of all of them, in place.
  std::function<void(std::span<float>)> sum_over_processes;
};

/// Totals since the last `reset`.
struct Counters {
  std::size_t runtime_calls = 0;  ///< Of any kind; the first would start CUDA.
  std::size_t launches = 0;       ///< Kernels, cuBLAS's and Thrust's too, issued outside a capture.
  std::size_t graph_launches = 0;
  std::size_t allocations = 0;       ///< Of device and of pinned memory.
  std::size_t synchronisations = 0;  ///< Calls in which the host waits for the device.
  std::size_t last_graph_nodes = 0;  ///< Kernels, copies and fills in the latest capture.

  /// Kernels, libraries' calls, copies and fills that were sent to run, in a graph or not.
  std::size_t calls = 0;
  std::size_t depth = 0;        ///< The longest chain of them that had to run in order.
  std::size_t own_kernels = 0;  ///< Those that are no library's.
  std::size_t starved = 0;      ///< Own kernels with fewer blocks than there are multiprocessors.
};

/// A kernel's requests to memory. A request is one access in the source, by the lanes of one warp.
struct Traffic {
  std::size_t shared_requests = 0;
  std::size_t bank_conflicts = 0;  ///< Further passes through the banks, beyond the least possible.
  std::size_t global_requests = 0;
  std::size_t uncoalesced = 0;  ///< Those that touch over twice the sectors that their bytes fill.
};

/// Replaces the device by a fresh one. Every pointer and handle of the old one becomes invalid.
void reset(const Settings& settings = {});

/// Changes the order for all work that has not run yet.
void set_order(Order order);

const Settings& settings();
Counters counters();

/// By kernel, since the last `reset`. Only kernels built by ddf_trace_memory are seen.
std::map<std::string, Traffic> traffic();

/// Runs all that is queued, and then `work` with the device's memory unlocked. Nothing counts it.
void run_as_device(const std::function<void()>& work);

}  // namespace ddf::emulator

// What an operation's host code works with: launches, matrix products and scratch memory.
#pragma once

#include <cuda_runtime.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "backend/buffer.hpp"
#include "cuda/jit/kernel.hpp"
#include "cuda/runtime/gemm.hpp"
#include "cuda/runtime/gpu.hpp"
#include "cuda/runtime/runtime.hpp"

namespace ddf::cuda {

class Blas;

/// Numbers that tell the kernels of models apart.
using KernelKey = std::vector<std::uint64_t>;

/// One stream on one GPU, and a few more for the branches of a graph. Each has a cuBLAS handle from
/// its first product on, since a workspace serves one stream at a time.
class Queue {
 public:
  static constexpr int kBranches = 4;
  Queue(Backend& memory, Gpu gpu, Precision precision);
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;
  ~Queue();

  /// CUDA's current device belongs to the host thread, and a back end may change threads.
  void make_current() const;
  Blas& blas(int branch);
  /// Compiles or loads a kernel at its first use, and keeps it, since a graph may refer to it.
  const JitKernel& compiled(const KernelKey& key, const std::function<KernelSource()>& source);
  /// Ends the cuBLAS handles, whose workspaces are the back end's memory.
  void close() noexcept;

  Backend& memory() const { return memory_; }
  const Gpu& gpu() const { return gpu_; }
  Precision precision() const { return precision_; }
  cudaStream_t stream(int branch = 0) const { return streams_.at(branch).get(); }

 private:
  Backend& memory_;
  Gpu gpu_;
  Precision precision_;
  std::array<StreamHandle, kBranches> streams_;
  std::array<std::unique_ptr<Blas>, kBranches> blas_;
  std::map<KernelKey, JitKernel> kernels_;
};

/// An operation's n-th request for scratch gets the n-th buffer, which only ever grows. Operations
/// run one after another, so they all share the same few.
using Scratch = std::vector<Buffer<std::byte>>;

struct Grid {
  dim3 blocks;
  dim3 threads;
  std::size_t shared_bytes = 0;
};

/// An extent beyond `unsigned` becomes one that the launch rejects, rather than wrapping round.
inline dim3 blocks(Index x, Index y = 1, Index z = 1) {
  const auto extent = [](Index count) {
    return static_cast<unsigned>(smaller<Index>(count, 0xFFFFFFFF));
  };
  return {extent(x), extent(y), extent(z)};
}

class Launcher;

/// A launch that was held back, to be merged with the same kernel's from other lists; see
/// tasks.cuh.
struct HeldTask {
  /// Launches a table of such tasks in the device's memory, with one for each z of the grid.
  void (*launch)(Launcher& launcher, const Grid& grid, const void* table) = nullptr;
  Grid grid;
  std::vector<std::byte> bytes;
  const JitKernel* kernel = nullptr;  ///< If this is set, it takes the table instead.
};

/// Enqueues one operation. A dry run acquires all that the operation needs and enqueues nothing,
/// so that a capture after it allocates nothing.
class Launcher {
 public:
  enum class Mode { kRun, kDryRun };

  /// Where the operation's launches go.
  struct Place {
    int branch = 0;
    std::vector<HeldTask>* held =
        nullptr;        ///< If set, it collects the tasks, and none is launched.
    Index sharers = 1;  ///< How many lists need their own scratch at the same time.
  };

  Launcher(Queue& queue, Scratch& scratch, Mode mode, const Place& place)
      : queue_(queue), scratch_(scratch), mode_(mode), place_(place) {}
  Launcher(Queue& queue, Scratch& scratch, Mode mode) : Launcher(queue, scratch, mode, Place()) {}

  const Queue& queue() const { return queue_; }
  const Place& place() const { return place_; }
  cudaStream_t stream() const;
  bool tf32() const { return queue_.precision() == Precision::kTf32; }
  bool is_dry_run() const { return mode_ == Mode::kDryRun; }

  /// Uninitialised, aligned to 256 bytes, and the operation's own until it ends.
  template <class T>
  T* scratch(Index count) {
    return static_cast<T*>(scratch_bytes(count * static_cast<Index>(sizeof(T))));
  }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), const Grid& grid, const Arguments&... arguments) {
    if (grid.shared_bytes > kDefaultSharedBytes) {
      // Always the device's limit, so that host threads cannot lower it under each other.
      check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                                 static_cast<int>(queue_.gpu().shared_memory)),
            "cudaFuncSetAttribute");
    }
    if (is_dry_run()) return;
    cudaLaunchConfig_t config{};
    config.gridDim = grid.blocks;
    config.blockDim = grid.threads;
    config.dynamicSmemBytes = grid.shared_bytes;
    config.stream = stream();
    check(cudaLaunchKernelEx(&config, kernel, arguments...), "a kernel launch");
  }

  const JitKernel& compiled(const KernelKey& key, const std::function<KernelSource()>& source) {
    return queue_.compiled(key, source);
  }
  /// Launches it on one task, or holds the task back if this place does so.
  void launch(const JitKernel& kernel, dim3 blocks, std::span<const std::byte> task) const;

  void multiply(const Gemm& gemm);
  void zero(float* values, Index count) const;

  /// The shared memory that a block gets without opting in to more.
  static constexpr std::size_t kDefaultSharedBytes = std::size_t{48} << 10;

 private:
  void* scratch_bytes(Index bytes);

  Queue& queue_;
  Scratch& scratch_;
  Mode mode_;
  Place place_;
  std::size_t requests_ = 0;
};

}  // namespace ddf::cuda

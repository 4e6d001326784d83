// Device memory and transfers. Once a job repeats itself, neither allocates nor waits needlessly.
#pragma once

#include <cstddef>
#include <map>
#include <unordered_map>

#include "cuda/runtime/runtime.hpp"

namespace ddf::cuda {

/// Keeps released blocks for later requests of the same size. All work is in the order of one
/// stream, so a block may be handed on while earlier work still uses it.
class MemoryPool {
 public:
  explicit MemoryPool(cudaStream_t stream) : stream_(stream) {}
  MemoryPool(const MemoryPool&) = delete;
  MemoryPool& operator=(const MemoryPool&) = delete;
  ~MemoryPool() { free_idle(); }

  /// Null if the device has no room.
  void* allocate(std::size_t bytes);
  void release(void* memory) noexcept;

 private:
  void free_idle() noexcept;

  cudaStream_t stream_;
  std::unordered_map<void*, std::size_t> used_;
  std::multimap<std::size_t, void*> idle_;
  std::size_t used_bytes_ = 0, idle_bytes_ = 0, peak_bytes_ = 0;
};

/// Transfers through pinned memory. A transfer from pageable memory may make the driver wait for
/// the stream. Here an upload waits only when the buffer is full, and a download that fits waits
/// once.
class Staging {
 public:
  explicit Staging(cudaStream_t stream) : stream_(stream) {}

  void upload(void* destination, const void* source, std::size_t bytes);
  void download(void* destination, const void* source, std::size_t bytes);

 private:
  std::byte* take(std::size_t bytes);
  void wait();

  cudaStream_t stream_;
  Handle<void*, cudaFreeHost> memory_;
  std::size_t used_ = 0;
};

}  // namespace ddf::cuda

#include "cuda/runtime/memory.hpp"

#include <algorithm>
#include <cstring>

namespace ddf::cuda {
namespace {

constexpr std::size_t kStagingBytes = std::size_t{8} << 20;
constexpr std::size_t kLeastIdleBytes = std::size_t{64} << 20;

/// Null if the device has no room.
void* try_allocating(std::size_t bytes) {
  void* memory = nullptr;
  const cudaError_t status = cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation) {
    static_cast<void>(cudaGetLastError());
    return nullptr;
  }
  check(status, "cudaMalloc");
  return memory;
}

}  // namespace

void* MemoryPool::allocate(std::size_t bytes) {
  void* memory = nullptr;
  if (const auto found = idle_.find(bytes); found != idle_.end()) {
    memory = idle_.extract(found).mapped();
    idle_bytes_ -= bytes;
  } else {
    // Sizes that never come again must not pile up.
    if (idle_bytes_ > std::max(peak_bytes_, kLeastIdleBytes)) free_idle();
    memory = try_allocating(bytes);
  }
  if (memory == nullptr && !idle_.empty()) {
    free_idle();
    memory = try_allocating(bytes);
  }
  if (memory == nullptr) return nullptr;
  used_[memory] = bytes;
  used_bytes_ += bytes;
  peak_bytes_ = std::max(peak_bytes_, used_bytes_);
  return memory;
}

void MemoryPool::release(void* memory) noexcept {
  const auto block = used_.extract(memory);
  if (block.empty()) return;
  used_bytes_ -= block.mapped();
  idle_bytes_ += block.mapped();
  idle_.emplace(block.mapped(), memory);
}

// cudaFree does not promise to wait for the stream. A fault met here is sticky, so the next checked
// call reports it.
void MemoryPool::free_idle() noexcept {
  static_cast<void>(cudaStreamSynchronize(stream_));
  for (const auto& [bytes, memory] : idle_) static_cast<void>(cudaFree(memory));
  idle_.clear();
  idle_bytes_ = 0;
}

std::byte* Staging::take(std::size_t bytes) {
  if (!memory_) {
    void* pinned = nullptr;
    check(cudaMallocHost(&pinned, kStagingBytes), "cudaMallocHost");
    memory_.reset(pinned);
  }
  if (used_ + bytes > kStagingBytes) wait();
  std::byte* place = static_cast<std::byte*>(memory_.get()) + used_;
  used_ += bytes;
  return place;
}

void Staging::wait() {
  check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize");
  used_ = 0;
}

void Staging::upload(void* destination, const void* source, std::size_t bytes) {
  for (std::size_t done = 0; done < bytes; done += kStagingBytes) {
    const std::size_t piece = std::min(bytes - done, kStagingBytes);
    std::byte* place = take(piece);
    std::memcpy(place, static_cast<const std::byte*>(source) + done, piece);
    check(cudaMemcpyAsync(static_cast<std::byte*>(destination) + done, place, piece,
                          cudaMemcpyHostToDevice, stream_),
          "cudaMemcpyAsync");
  }
}

// The copy comes after every upload in the stream, so it may overwrite what they staged.
void Staging::download(void* destination, const void* source, std::size_t bytes) {
  for (std::size_t done = 0; done < bytes; done += kStagingBytes) {
    const std::size_t piece = std::min(bytes - done, kStagingBytes);
    used_ = 0;
    std::byte* place = take(piece);
    used_ = kStagingBytes;  // The buffer counts as full until the wait has succeeded.
    check(cudaMemcpyAsync(place, static_cast<const std::byte*>(source) + done, piece,
                          cudaMemcpyDeviceToHost, stream_),
          "cudaMemcpyAsync");
    wait();
    std::memcpy(static_cast<std::byte*>(destination) + done, place, piece);
  }
}

}  // namespace ddf::cuda

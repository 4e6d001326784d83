// Allocating, copying and filling memory.

#include <cstddef>
#include <cstring>
#include <vector>

#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

namespace {

/// `rows` runs of `width` bytes. A plain copy is one row.
struct Copy {
  void* to;
  std::size_t to_pitch;
  const void* from;
  std::size_t from_pitch;
  std::size_t width;
  std::size_t rows;

  std::size_t extent(std::size_t pitch) const { return (rows - 1) * pitch + width; }

  void operator()() const {
    for (std::size_t row = 0; row < rows; ++row)
      std::memcpy(static_cast<std::byte*>(to) + row * to_pitch,
                  static_cast<const std::byte*>(from) + row * from_pitch, width);
  }
};

enum class Place { kDevice, kPinned, kPageable };

Place place_of(const Device& gpu, const void* address, std::size_t size) {
  require(address != nullptr, cudaErrorInvalidValue);
  if (!gpu.memory.spans(address))
    return gpu.pinned.holds(address, size) ? Place::kPinned : Place::kPageable;
  require(gpu.memory.holds(address, size), cudaErrorInvalidValue);
  return Place::kDevice;
}

cudaMemcpyKind direction(Place from, Place to) {
  if (from == Place::kDevice)
    return to == Place::kDevice ? cudaMemcpyDeviceToDevice : cudaMemcpyDeviceToHost;
  return to == Place::kDevice ? cudaMemcpyHostToDevice : cudaMemcpyHostToHost;
}

/// Reads the source now, so that the caller may reuse it at once.
Work staged(const Copy& copy) {
  const auto* from = static_cast<const std::byte*>(copy.from);
  return [copy, staging = std::vector(from, from + copy.extent(copy.from_pitch))] {
    Copy from_staging = copy;
    from_staging.from = staging.data();
    from_staging();
  };
}

/// A copy from pageable memory is staged, and one to it blocks. A graph keeps only the addresses.
void submit_copy(Device& gpu, const Copy& copy, cudaMemcpyKind kind, cudaStream_t stream) {
  require(kind <= cudaMemcpyDefault, cudaErrorInvalidMemcpyDirection);
  require(copy.width <= copy.to_pitch && copy.width <= copy.from_pitch, cudaErrorInvalidPitchValue);
  if (copy.width == 0 || copy.rows == 0) return;
  const Place from = place_of(gpu, copy.from, copy.extent(copy.from_pitch));
  const Place to = place_of(gpu, copy.to, copy.extent(copy.to_pitch));
  require(kind == cudaMemcpyDefault || kind == direction(from, to), cudaErrorInvalidValue);
  const bool captured = gpu.streams.is_capturing(stream);
  submit_call(gpu, stream, from == Place::kPageable && !captured ? staged(copy) : copy);
  if (to == Place::kPageable && !captured) wait_for(gpu, stream);
}

template <class Memory>
cudaError_t allocate(Memory Device::* memory, void** address, std::size_t size) {
  return runtime_call([&](Device& gpu) {
    gpu.streams.refuse_during_capture();
    explain_segmentation_faults();
    void*& result = output(address);
    result = (gpu.*memory).allocate(size);
    ++gpu.counters.allocations;
  });
}

template <class Memory>
cudaError_t release(Memory Device::* memory, void* address) {
  return runtime_call([&](Device& gpu) {
    if (address == nullptr) return;
    gpu.streams.refuse_during_capture();
    wait_for_all(gpu);
    (gpu.*memory).free(address);
  });
}

}  // namespace

cudaError_t cudaMalloc(void** address, size_t size) {
  return allocate(&Device::memory, address, size);
}

cudaError_t cudaMallocHost(void** address, size_t size) {
  return allocate(&Device::pinned, address, size);
}

cudaError_t cudaFree(void* address) { return release(&Device::memory, address); }

cudaError_t cudaFreeHost(void* address) { return release(&Device::pinned, address); }

cudaError_t cudaMemGetInfo(size_t* available, size_t* total) {
  return runtime_call([&](Device& gpu) {
    output(available) = gpu.memory.available();
    output(total) = gpu.settings.memory_bytes;
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, size_t size, cudaMemcpyKind kind) {
  return runtime_call([&](Device& gpu) {
    gpu.streams.drain(nullptr);
    gpu.streams.refuse_during_capture();
    const std::size_t waits = gpu.counters.synchronisations;
    submit_copy(gpu, {to, size, from, size, size, 1}, kind, nullptr);
    if (gpu.counters.synchronisations == waits) wait_for(gpu, nullptr);
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return cudaMemcpy2DAsync(to, size, from, size, size, 1, kind, stream);
}

cudaError_t cudaMemcpy2DAsync(void* to, size_t to_pitch, const void* from, size_t from_pitch,
                              size_t width, size_t rows, cudaMemcpyKind kind, cudaStream_t stream) {
  return runtime_call([&](Device& gpu) {
    submit_copy(gpu, {to, to_pitch, from, from_pitch, width, rows}, kind, stream);
  });
}

cudaError_t cudaMemsetAsync(void* address, int value, size_t size, cudaStream_t stream) {
  return runtime_call([&](Device& gpu) {
    if (size == 0) return;
    require(gpu.memory.holds(address, size), cudaErrorInvalidValue);
    submit_call(gpu, stream, [=] { std::memset(address, value, size); });
  });
}

// Despite its name, this does not make the host wait.
cudaError_t cudaMemset(void* address, int value, size_t size) {
  return cudaMemsetAsync(address, value, size, nullptr);
}

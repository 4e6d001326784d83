// What every entry point of the runtime does around its own work.
#pragma once

#include <cuda_runtime.h>

#include <utility>

#include "tests/emulator/device/device.hpp"
#include "tests/emulator/device/fault.hpp"

namespace ddf::emulator {

/// Runs `body(device)` if there is a device. A refusal becomes the result and the last error.
template <class Body>
cudaError_t runtime_call(Body body) {
  Device& gpu = device();
  ++gpu.counters.runtime_calls;
  try {
    require(gpu.settings.missing != Missing::kDriver, cudaErrorInsufficientDriver);
    require(gpu.settings.missing != Missing::kRecentDriver, cudaErrorInsufficientDriver);
    require(gpu.settings.missing != Missing::kDevice, cudaErrorNoDevice);
    body(gpu);
    return cudaSuccess;
  } catch (const Refusal& refusal) {
    return gpu.last_error = refusal.code;
  }
}

/// The variable behind an output parameter.
template <class T>
T& output(T* pointer) {
  require(pointer != nullptr, cudaErrorInvalidValue);
  return *pointer;
}

/// `blocks` is zero for anything but a kernel of the program's own.
inline void count_call(Device& gpu, std::size_t blocks) {
  ++gpu.counters.calls;
  if (blocks == 0) return;
  ++gpu.counters.own_kernels;
  if (std::cmp_less(blocks, hardware_of(gpu.settings.architecture).multiprocessors))
    ++gpu.counters.starved;
}

inline void submit_call(Device& gpu, cudaStream_t stream, Work work, std::size_t blocks = 0) {
  gpu.streams.submit(stream, std::move(work), blocks);
  if (gpu.streams.is_capturing(stream)) return;
  count_call(gpu, blocks);
  ++gpu.counters.depth;
}

inline void submit_kernel(Device& gpu, cudaStream_t stream, Work work, std::size_t blocks = 0) {
  submit_call(gpu, stream, gpu.settings.runs_kernels ? std::move(work) : [] {}, blocks);
  if (!gpu.streams.is_capturing(stream)) ++gpu.counters.launches;
}

inline void wait_for(Device& gpu, cudaStream_t stream) {
  gpu.streams.drain(stream);
  ++gpu.counters.synchronisations;
}

inline void wait_for_all(Device& gpu) {
  gpu.streams.drain_all();
  ++gpu.counters.synchronisations;
}

}  // namespace ddf::emulator

// The one emulated device, which holds all of the emulator's state.
#pragma once

#include <driver_types.h>

#include <chrono>
#include <csignal>
#include <memory>
#include <optional>

#include "tests/emulator/control.hpp"
#include "tests/emulator/device/block.hpp"
#include "tests/emulator/device/handles.hpp"
#include "tests/emulator/device/kernels.hpp"
#include "tests/emulator/device/memory.hpp"
#include "tests/emulator/device/streams.hpp"

struct cublasContext;  // NOLINT(readability-identifier-naming): cuBLAS's name.
struct ncclComm;       // NOLINT(readability-identifier-naming): NCCL's name.

namespace ddf::emulator {

/// The latest cudaEventRecord of an event. It gets its time when its stream reaches it.
struct Recording {
  cudaStream_t stream;
  bool captured;
  std::optional<std::chrono::steady_clock::time_point> time;
  std::set<std::size_t> nodes;  ///< That it follows in its capture.
};

struct Event {
  bool timed;
  std::shared_ptr<Recording> recording;
};

struct BlasContext {
  cudaStream_t stream = nullptr;
  bool allows_tf32 = false;
  bool has_multiplied = false;
};

struct Communicator {
  int ordinal;
  float weight = 1;
};

struct Device {
  explicit Device(const Settings& chosen)
      : settings(chosen), memory(chosen.memory_bytes, chosen.protection_keys), streams(memory) {}

  Settings settings;
  Counters counters;
  DeviceMemory memory;
  PinnedMemory pinned;
  Kernels kernels;
  BlockRunner block;
  Streams streams;
  Handles<cudaEvent_t, Event> events;
  Handles<cudaGraph_t, Graph> graphs;
  Handles<cudaGraphExec_t, Graph> executable_graphs;
  Handles<cublasContext*, BlasContext> blas_contexts;
  Handles<ncclComm*, Communicator> communicators;
  int ordinal = 0;
  cudaError_t last_error = cudaSuccess;
  struct sigaction previous_segmentation_handler = {};
};

Device& device();
void replace_device(const Settings& settings);

/// The figures that differ between architectures, for a T4, an A100 and an H100.
struct Hardware {
  int multiprocessors;
  int threads_per_multiprocessor;
  int shared_bytes_per_multiprocessor;
  int shared_bytes_per_block_on_request;
};

Hardware hardware_of(Architecture architecture);

inline constexpr unsigned kMaxThreadsPerBlock = 1024;
inline constexpr uint3 kMaxBlockExtent = {1024, 1024, 64};
inline constexpr uint3 kMaxGridExtent = {0x7fffffff, 65535, 65535};

}  // namespace ddf::emulator

// Finding, choosing and describing the device.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

namespace {

void copy_extent(uint3 extent, int (&out)[3]) {
  std::ranges::copy(std::array{extent.x, extent.y, extent.z}, out);
}

void require_listed(const Settings& settings, int ordinal) {
  require(ordinal >= 0 && ordinal < settings.gpus, cudaErrorInvalidDevice);
}

cudaDeviceProp properties_of(const Settings& settings, int ordinal) {
  require_listed(settings, ordinal);
  const int version = static_cast<int>(settings.architecture);
  const Hardware hardware = hardware_of(settings.architecture);
  cudaDeviceProp properties{};
  fmt::format_to(properties.name, "Emulated sm_{}", version);
  properties.major = version / 10;
  properties.minor = version % 10;
  properties.totalGlobalMem = settings.memory_bytes;
  properties.multiProcessorCount = hardware.multiprocessors;
  properties.maxThreadsPerMultiProcessor = hardware.threads_per_multiprocessor;
  properties.sharedMemPerMultiprocessor = hardware.shared_bytes_per_multiprocessor;
  properties.sharedMemPerBlockOptin = hardware.shared_bytes_per_block_on_request;
  properties.sharedMemPerBlock = kDefaultSharedBytes;
  properties.regsPerBlock = properties.regsPerMultiprocessor = 64 << 10;
  properties.warpSize = kWarpSize;
  properties.maxThreadsPerBlock = kMaxThreadsPerBlock;
  copy_extent(kMaxBlockExtent, properties.maxThreadsDim);
  copy_extent(kMaxGridExtent, properties.maxGridSize);
  return properties;
}

int attribute_of(const cudaDeviceProp& properties, cudaDeviceAttr attribute) {
  const std::map<cudaDeviceAttr, std::size_t> values = {
      {cudaDevAttrComputeCapabilityMajor, properties.major},
      {cudaDevAttrComputeCapabilityMinor, properties.minor},
      {cudaDevAttrMultiProcessorCount, properties.multiProcessorCount},
      {cudaDevAttrMaxThreadsPerMultiProcessor, properties.maxThreadsPerMultiProcessor},
      {cudaDevAttrMaxSharedMemoryPerMultiprocessor, properties.sharedMemPerMultiprocessor},
      {cudaDevAttrMaxSharedMemoryPerBlockOptin, properties.sharedMemPerBlockOptin},
      {cudaDevAttrMaxSharedMemoryPerBlock, properties.sharedMemPerBlock},
      {cudaDevAttrMaxRegistersPerBlock, properties.regsPerBlock},
      {cudaDevAttrWarpSize, properties.warpSize},
      {cudaDevAttrMaxThreadsPerBlock, properties.maxThreadsPerBlock},
      {cudaDevAttrMaxGridDimX, properties.maxGridSize[0]},
      {cudaDevAttrMaxGridDimY, properties.maxGridSize[1]},
      {cudaDevAttrMaxGridDimZ, properties.maxGridSize[2]}};
  if (!values.contains(attribute))
    fault(fmt::format("device attribute {} is not emulated", static_cast<int>(attribute)));
  return static_cast<int>(values.at(attribute));
}

}  // namespace

// The two versions can be asked for without a driver or a device.
cudaError_t cudaDriverGetVersion(int* version) {
  if (version == nullptr) return cudaErrorInvalidValue;
  constexpr int kOldVersion = 11040;
  const Missing missing = device().settings.missing;
  *version = missing == Missing::kRecentDriver ? kOldVersion : CUDART_VERSION;
  if (missing == Missing::kDriver) *version = 0;
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* version) {
  if (version == nullptr) return cudaErrorInvalidValue;
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return runtime_call([&](Device& gpu) { output(count) = gpu.settings.gpus; });
}

cudaError_t cudaGetDevice(int* ordinal) {
  return runtime_call([&](Device& gpu) { output(ordinal) = gpu.ordinal; });
}

cudaError_t cudaSetDevice(int ordinal) {
  return runtime_call([&](Device& gpu) {
    require_listed(gpu.settings, ordinal);
    require(ordinal != gpu.settings.busy_gpu, cudaErrorDevicesUnavailable);
    gpu.ordinal = ordinal;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int ordinal) {
  return runtime_call(
      [&](Device& gpu) { output(properties) = properties_of(gpu.settings, ordinal); });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int ordinal) {
  return runtime_call([&](Device& gpu) {
    output(value) = attribute_of(properties_of(gpu.settings, ordinal), attribute);
  });
}

cudaError_t cudaDeviceSynchronize() {
  return runtime_call([](Device& gpu) {
    gpu.streams.refuse_during_capture(/*even_if_relaxed=*/true);
    wait_for_all(gpu);
  });
}

// Finds a GPU, or the reason that there is none.
#include "cuda/runtime/gpu.hpp"

#include <cuda_runtime.h>

#include <string>

#include "core/base/error.hpp"
#include "cuda/jit/compiler.hpp"
#include "cuda/runtime/runtime.hpp"

namespace ddf::cuda {

/// Never launched. It is compiled as every other kernel is, so if it loads then they do.
static __global__ void probe_kernel() {}

namespace {

using Outcome = GpuSearch::Outcome;

std::string version_name(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

GpuSearch explain(cudaError_t status) {
  int driver = 0;
  check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  if (driver == 0 || status == cudaErrorStubLibrary) {
    return {Outcome::kAbsent, {}, "no NVIDIA driver is installed"};
  }
  if (status == cudaErrorNoDevice) {
    return {Outcome::kAbsent, {}, "the NVIDIA driver finds no GPU (is CUDA_VISIBLE_DEVICES set?)"};
  }
  const std::string problem =
      status == cudaErrorInsufficientDriver
          ? "the NVIDIA driver supports CUDA " + version_name(driver) +
                " and this build needs CUDA " + version_name(CUDART_VERSION) + "; update the driver"
          : std::string("the NVIDIA driver does not start: ") + cudaGetErrorString(status);
  return {Outcome::kUnusable, {}, problem};
}

/// No model runs on a GPU without the compiler.
GpuSearch with_compiler(const Gpu& gpu) try {
  load_compiler();
  return {Outcome::kFound, gpu, ""};
} catch (const Error& error) {
  return {Outcome::kUnusable, gpu, error.what()};
}

GpuSearch examine(int ordinal) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, ordinal), "cudaGetDeviceProperties");
  const Gpu gpu{ordinal,
                properties.name,
                10 * properties.major + properties.minor,
                properties.totalGlobalMem,
                properties.sharedMemPerBlockOptin,
                std::string(properties.uuid.bytes, sizeof properties.uuid.bytes)};

  cudaFuncAttributes attributes{};
  cudaError_t status = cudaSetDevice(ordinal);
  if (status == cudaSuccess) status = cudaFuncGetAttributes(&attributes, probe_kernel);
  if (status == cudaSuccess) return with_compiler(gpu);

  static_cast<void>(cudaGetLastError());
  const bool no_code =
      status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction;
  const std::string problem =
      no_code ? "this build has no kernels for the architecture of " + describe(gpu) +
                    "; they need sm_75 or later, named in CMAKE_CUDA_ARCHITECTURES"
              : describe(gpu) + " cannot be used: " + cudaGetErrorString(status);
  return {Outcome::kUnusable, gpu, problem};
}

}  // namespace

GpuSearch find_gpu(std::optional<int> own) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) {
    static_cast<void>(cudaGetLastError());
    return explain(status == cudaSuccess ? cudaErrorNoDevice : status);
  }
  if (own) return examine(*own % count);
  GpuSearch search;
  for (int ordinal = 0; ordinal < count && !search.found(); ++ordinal) search = examine(ordinal);
  return search;
}

}  // namespace ddf::cuda

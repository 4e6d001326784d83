#include "cuda/device/quad.cuh"
#include "tests/cuda/traffic_kernels.hpp"

namespace ddf::cuda {

static __global__ void strided_kernel(const float* values, unsigned stride) {
  __shared__ float words[32 * 33];
  const std::size_t own = std::size_t{threadIdx.x} * stride;
  words[own] = values[own];
}

static __global__ void strided_quads_kernel(const float* values, unsigned stride) {
  __shared__ float4 quads[32 * 33];
  const std::size_t own = std::size_t{threadIdx.x} * stride;
  store_quad(&quads[own].x, load_quad(values + kQuad * own));
}

void copy_strided(unsigned stride, bool quads) {
  float* values = nullptr;
  cudaMalloc(&values, sizeof(float4) * 32 * 33);
  const cudaLaunchConfig_t config{1, 32};
  cudaLaunchKernelEx(&config, quads ? strided_quads_kernel : strided_kernel, values, stride);
  cudaFree(values);
}

}  // namespace ddf::cuda

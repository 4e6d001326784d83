// Global and shared memory: poison, bounds, alignment, and who may touch what.

#include "cuda/device/dynamic_shared.cuh"
#include "tests/emulator/checks/support.hpp"

namespace ddf::emulator {

static __global__ void write_at(float* data, int index) { data[index] = 1; }

TEST_CASE("fresh device memory is NaN") {
  reset();
  CHECK(all_nan(download(allocate(100), 100)));
  CHECK(std::isnan(download(allocate<double>(1), 1)[0]));
}

TEST_CASE("only the device touches device memory, and only within bounds") {
  for (const bool protection_keys : {true, false}) {
    reset({.protection_keys = protection_keys});
    float* data = allocate(10);
    run({1, 1}, write_at, data, 9);
    CHECK(download(data + 9, 1)[0] == 1);
    CHECK(faults_with("host code touched", [&] { *static_cast<volatile float*>(data) = 0; }));
    CHECK(faults_with("write outside the 40 bytes", [&] { run({1, 1}, write_at, data, 10); }));
    CHECK(faults_with("write outside the 40 bytes", [&] { run({1, 1}, write_at, data, -1); }));
    CHECK(faults_with("illegal address", [&] { run({1, 1}, write_at, data, 64); }));
    REQUIRE(cudaFree(data) == cudaSuccess);
    allocate(10);
    CHECK(faults_with("illegal address", [&] { run({1, 1}, write_at, data, 0); }));
    CHECK(cudaFree(data) == cudaErrorInvalidValue);
  }
}

TEST_CASE("memory runs out and comes back") {
  reset({.memory_bytes = 1000});
  float* data = allocate(200);
  std::size_t available = 0;
  std::size_t total = 0;
  REQUIRE(cudaMemGetInfo(&available, &total) == cudaSuccess);
  CHECK(available == 200);
  CHECK(total == 1000);
  void* more = nullptr;
  CHECK(cudaMalloc(&more, 201) == cudaErrorMemoryAllocation);
  CHECK(cudaFree(data) == cudaSuccess);
  CHECK(cudaMalloc(&more, 1000) == cudaSuccess);
  CHECK(counters().allocations == 2);
}

TEST_CASE("copies and fills check their direction and extent") {
  reset();
  float host[5] = {};
  float* data = allocate(4);
  CHECK(cudaMemcpy(data, host, 16, cudaMemcpyDeviceToHost) == cudaErrorInvalidValue);
  CHECK(cudaMemcpy(host, data, 16, cudaMemcpyDeviceToDevice) == cudaErrorInvalidValue);
  CHECK(cudaMemcpy(data, host, 20, cudaMemcpyHostToDevice) == cudaErrorInvalidValue);
  CHECK(cudaMemcpy(data, host, 16, cudaMemcpyDefault) == cudaSuccess);
  CHECK(cudaMemsetAsync(data + 1, 0, 16) == cudaErrorInvalidValue);
  CHECK(cudaMemsetAsync(host, 0, 16) == cudaErrorInvalidValue);
}

TEST_CASE("a pitched copy moves a column") {
  reset();
  const auto* matrix = upload<float>({1, 2, 3, 4, 5, 6});
  float* column = allocate(3);
  const auto kind = cudaMemcpyDeviceToDevice;
  CHECK(cudaMemcpy2DAsync(column, 4, matrix, 8, 8, 1, kind) == cudaErrorInvalidPitchValue);
  REQUIRE(cudaMemcpy2DAsync(column, 4, matrix + 1, 8, 4, 3, kind) == cudaSuccess);
  CHECK(download(column, 3) == std::vector<float>{2, 4, 6});
}

static __device__ float* helper_scratch() {
  __shared__ float scratch[4];
  return scratch;
}

template <int kSize>
static __global__ void read_then_dirty_shared(float* out) {
  __shared__ __align__(16) float own[kSize];
  float* places[] = {own + kSize - 1, helper_scratch(), cuda::dynamic_shared<float>()};
  for (int i = 0; i < 3; ++i) out[3 * blockIdx.x + i] = std::exchange(*places[i], 1.0f);
}

TEST_CASE("each block starts with NaN in static and dynamic shared memory") {
  reset();
  float* out = upload(std::vector<float>(6));
  REQUIRE(run({2, 1, 4}, read_then_dirty_shared<8>, out) == cudaSuccess);
  CHECK(all_nan(download(out, 6)));
}

static __global__ void write_dynamic_shared(int index) { cuda::dynamic_shared<float>()[index] = 1; }

TEST_CASE("dynamic shared memory has bounds") {
  reset();
  CHECK(faults_with("outside dynamic shared", [] { run({1, 1, 40}, write_dynamic_shared, 10); }));
  CHECK(faults_with("outside dynamic shared", [] { run({1, 1, 40}, write_dynamic_shared, -1); }));
  CHECK(faults_with("illegal address", [] { run({1, 1, 0}, write_dynamic_shared, 0); }));
}

static __global__ void load_vector(const float* in, float4* out) {
  *out = __ldg(reinterpret_cast<const float4*>(in));
}

TEST_CASE("__ldg needs aligned global memory") {
  reset();
  const float* in = upload(tabulate(8, [](int i) { return i; }));
  auto* out = allocate<float4>(1);
  run({1, 1}, load_vector, in + 4, out);
  CHECK(download(out, 1)[0].w == 7);
  CHECK(faults_with("misaligned address", [&] { run({1, 1}, load_vector, in + 2, out); }));
  alignas(16) const float host[4] = {};
  CHECK(faults_with("outside global memory", [&] { run({1, 1}, load_vector, host, out); }));
}

#ifdef __SANITIZE_ADDRESS__
static __global__ void store_vector(float* out) {
  *reinterpret_cast<float4*>(out) = make_float4(1, 2, 3, 4);
}

static __global__ void overrun_static_shared(int index) {
  __shared__ float values[8];
  write_at(values, index);
}

TEST_CASE("the sanitizers see into kernels") {
  reset();
  CHECK(faults_with("misaligned address", [] { run({1, 1}, store_vector, allocate(8) + 1); }));
  CHECK(faults_with("overrun_static_shared", [] { run({1, 1}, overrun_static_shared, 8); }));
}
#endif

}  // namespace ddf::emulator

// The TF32 tensor-core instruction.

#include "cuda/device/mma.cuh"
#include "tests/emulator/checks/support.hpp"

namespace ddf::emulator {

/// c [16][8] += a [16][8] · b [8][8], all row-major.
static __global__ void multiply_add(const float* a, const float* b, float* c) {
  const std::size_t g = threadIdx.x / 4;
  const std::size_t t = threadIdx.x % 4;
  float* upper = c + 8 * g + 2 * t;
  float4 sums{upper[0], upper[1], upper[64], upper[65]};
  cuda::add_tf32_product(sums,
                         {a[8 * g + t], a[8 * g + 64 + t], a[8 * g + t + 4], a[8 * g + 68 + t]},
                         {b[8 * t + g], b[8 * t + 32 + g]});
  upper[0] = sums.x;
  upper[1] = sums.y;
  upper[64] = sums.z;
  upper[65] = sums.w;
}

TEST_CASE("mma multiplies fragments in PTX's layout") {
  for (const Order order : {Order::kForward, Order::kReverse}) {
    reset({.order = order});
    const float* a = upload(tabulate(128, [](int at) { return at / 8 + at % 8; }));
    const float* b = upload(tabulate(64, [](int at) { return at / 8 * (at % 8); }));
    float* c = upload(tabulate(128, [](int at) { return at / 8; }));
    run({1, 32}, multiply_add, a, b, c);
    // Over k < 8, k sums to 28 and its square to 140.
    CHECK(download(c, 128) ==
          tabulate(128, [](int at) { return (28 * (at / 8) + 140) * (at % 8) + at / 8; }));
  }
}

TEST_CASE("mma drops the bits that TF32 lacks") {
  reset();
  float* c = upload(std::vector<float>(128));
  run({1, 32}, multiply_add, upload(std::vector<float>(128, 1 + 0x1p-10f + 0x1p-11f)),
      upload(std::vector<float>(64, 1)), c);
  CHECK(download(c, 128) == std::vector<float>(128, 8 + 0x1p-7f));
}

TEST_CASE("breaking a rule of mma faults") {
  const auto multiply = [](unsigned lanes) {
    run({1, lanes}, multiply_add, allocate(128), allocate(64), allocate(128));
  };
  reset();
  CHECK(faults_with("all 32 lanes", [&] { multiply(31); }));
  reset({.architecture = Architecture::kSm75});
  CHECK(faults_with("needs sm_80", [&] { multiply(32); }));
}

}  // namespace ddf::emulator

#include "emulated/tensor_core.hpp"

#include <algorithm>
#include <array>

#include "tests/emulator/device/device.hpp"
#include "tests/emulator/device/fault.hpp"

namespace ddf::emulator {
namespace {

struct Fragments {
  std::array<float, 4> sums, a;
  std::array<float, 2> b;
};

// The layouts are those of the PTX manual's "Matrix fragments for mma.m16n8k8".
void multiply(const LaneRequests& requests) {
  if (device().settings.architecture < Architecture::kSm80) fault("TF32 needs sm_80");
  if (std::ranges::count(requests, nullptr) != 0) fault("mma needs all 32 lanes of a warp");
  const auto lane = [&](unsigned group, unsigned member) -> Fragments& {
    return *static_cast<Fragments*>(requests.at(4 * group + member));
  };
  for (unsigned row = 0; row < 16; ++row) {
    for (unsigned column = 0; column < 8; ++column) {
      float& sum = lane(row % 8, column / 2).sums.at(row / 8 * 2 + column % 2);
      for (unsigned k = 0; k < 8; ++k) {
        sum += truncate_to_tf32(lane(row % 8, k % 4).a[k / 4 * 2 + row / 8]) *
               truncate_to_tf32(lane(column, k % 4).b[k / 4]);
      }
    }
  }
}

}  // namespace

void multiply_fragments(float4& sums, float4 a, float2 b) {
  Fragments own{{sums.x, sums.y, sums.z, sums.w}, {a.x, a.y, a.z, a.w}, {b.x, b.y}};
  device().block.meet_warp(kFullMask, multiply, &own);
  sums = {own.sums[0], own.sums[1], own.sums[2], own.sums[3]};
}

}  // namespace ddf::emulator

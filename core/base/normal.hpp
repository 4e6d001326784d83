// Standard normal numbers on the host. They equal a GPU's and cuRAND's up to the last bits.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/base/fast_math.hpp"
#include "core/base/philox.hpp"

namespace ddf {

struct Normals {
  float x, y, z, w;
};

DDF_HD float box_muller_radius(std::uint32_t word) {
  return std::sqrt(-2 * fast_log(static_cast<float>(word) * 0x1p-32F + 0x1p-33F));
}

DDF_HD Normals to_normals(Words words) {
  const float first_radius = box_muller_radius(words.x);
  const float second_radius = box_muller_radius(words.z);
  const SineCosine first = sine_cosine_of_turn(words.y);
  const SineCosine second = sine_cosine_of_turn(words.w);
  return {first_radius * first.sine, first_radius * first.cosine, second_radius * second.sine,
          second_radius * second.cosine};
}

/// The index-th normal number of a sample. It computes four and keeps one, so it is slow in a loop.
inline float normal_at(const Stream& stream, std::uint32_t sample, std::uint32_t index) {
  const Normals four = to_normals(stream.words(sample, index / 4));
  const float values[] = {four.x, four.y, four.z, four.w};
  return values[index % 4];
}

}  // namespace ddf

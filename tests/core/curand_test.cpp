#include <cuda_runtime.h>
#include <doctest/doctest.h>

#include <cmath>

#define QUALIFIERS static inline  // in place of cuRAND's __device__
#include <curand_kernel.h>

#include "core/base/normal.hpp"
#include "core/base/philox.hpp"

namespace ddf {
namespace {

constexpr Stream kStreams[] = {
    {0, Purpose::kTruthPrior, 0, 0, 0},
    {0x0123456789ABCDEF, Purpose::kPathNoise, 7, 1234, 99},
    {~std::uint64_t{0}, Purpose::kModelCoefficients, ~0U, Stream::kSteps - 1, ~0U - 1000}};

curandStatePhilox4_32_10_t state_at(const Stream& stream, std::uint32_t sample,
                                    std::uint32_t draw) {
  curandStatePhilox4_32_10_t state;
  curand_init(stream.seed, stream.subsequence(sample), stream.offset(draw), &state);
  return state;
}

TEST_CASE("a stream's words are cuRAND's, and consecutive draws follow its sequence") {
  for (const Stream& stream : kStreams) {
    for (const std::uint32_t sample : {0U, 1U, 777U}) {
      for (const std::uint32_t first : {0U, Stream::kDrawsPerSample - 5}) {
        curandStatePhilox4_32_10_t state = state_at(stream, sample, first);
        for (std::uint32_t draw = first; draw < first + 5; ++draw) {
          const uint4 theirs = curand4(&state);
          const Words ours = stream.words(sample, draw);
          CHECK((ours.x == theirs.x && ours.y == theirs.y && ours.z == theirs.z &&
                 ours.w == theirs.w));
        }
      }
    }
  }
}

TEST_CASE("normal numbers are curand_normal4's up to the last bits") {
  for (const Stream& stream : kStreams) {
    for (std::uint32_t sample = 0; sample < 1000; ++sample) {
      curandStatePhilox4_32_10_t state = state_at(stream, sample, 3);
      const float4 four = curand_normal4(&state);
      const float theirs[] = {four.x, four.y, four.z, four.w};
      for (std::uint32_t i = 0; i < 4; ++i) {
        REQUIRE(std::abs(normal_at(stream, sample, 12 + i) - theirs[i]) < 4e-6F);
      }
    }
  }
}

}  // namespace
}  // namespace ddf

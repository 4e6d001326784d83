#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <set>

#include "core/base/normal.hpp"
#include "core/base/philox.hpp"

namespace ddf {
namespace {

using Four = std::array<std::uint32_t, 4>;

Four four(Words words) { return {words.x, words.y, words.z, words.w}; }

void check_box_muller(Words words) {
  const auto radius = [](std::uint32_t word) {
    return std::sqrt(-2 * std::log(double{static_cast<float>(word) * 0x1p-32F + 0x1p-33F}));
  };
  const auto angle = [](std::uint32_t word) { return 2 * std::numbers::pi * word / 0x1p32; };
  const Normals normals = to_normals(words);
  const double first = radius(words.x);
  const double second = radius(words.z);
  REQUIRE(std::abs(normals.x - first * std::sin(angle(words.y))) <= 4e-7 * first);
  REQUIRE(std::abs(normals.y - first * std::cos(angle(words.y))) <= 4e-7 * first);
  REQUIRE(std::abs(normals.z - second * std::sin(angle(words.w))) <= 4e-7 * second);
  REQUIRE(std::abs(normals.w - second * std::cos(angle(words.w))) <= 4e-7 * second);
}

TEST_CASE("Philox gives Random123's known answers") {
  CHECK(four(philox({0, 0, 0, 0}, 0)) == Four{0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8});
  CHECK(four(philox({~0U, ~0U, ~0U, ~0U}, ~std::uint64_t{0})) ==
        Four{0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD});
  CHECK(four(philox({0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344}, 0x299F31D0A4093822)) ==
        Four{0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1});
}

TEST_CASE("each field of a stream selects other numbers") {
  const Stream base{0, Purpose::kTruthPrior, 0, 0, 0};
  const std::set<Four> seen{four(base.words(0, 0)),
                            four(base.words(1, 0)),
                            four(base.words(0, 1)),
                            four(base.words(0, Stream::kDrawsPerSample - 1)),
                            four(Stream{1, Purpose::kTruthPrior}.words(0, 0)),
                            four(Stream{std::uint64_t{1} << 32, Purpose::kTruthPrior}.words(0, 0)),
                            four(Stream{0, Purpose::kTruthNoise}.words(0, 0)),
                            four(Stream{0, Purpose::kTruthPrior, 1}.words(0, 0)),
                            four(Stream{0, Purpose::kTruthPrior, 0, 1}.words(0, 0))};
  CHECK(seen.size() == 9);
  CHECK(four(Stream{0, Purpose::kTruthPrior, 0, 0, 5}.words(2, 0)) == four(base.words(7, 0)));
}

TEST_CASE("the extreme words stay inside their ranges") {
  CHECK(to_unit(0) > 0);
  CHECK(to_unit(~0U) < 1);
  CHECK(to_index(0, 10) == 0);
  CHECK(to_index(1U << 31, 10) == 5);
  CHECK(to_index(~0U, 10) == 9);
}

TEST_CASE("normal numbers follow Box and Muller's formula, even for the extreme words") {
  check_box_muller({0, 0, ~0U, ~0U});
  check_box_muller({1, 1U << 29, ~0U - 200, 3U << 30});
  for (std::uint32_t sample = 0; sample < 20000; ++sample)
    check_box_muller(Stream{}.words(sample, 0));
}

TEST_CASE("normal numbers have a standard normal's moments and no correlation") {
  constexpr int kCount = 200000;
  double sum = 0;
  double squares = 0;
  double fourths = 0;
  double neighbours = 0;
  double previous = 0;
  for (std::uint32_t n = 0; n < kCount; ++n) {
    const double z = normal_at(Stream{}, n / 8, n % 8);
    sum += z;
    squares += z * z;
    fourths += z * z * z * z;
    neighbours += z * previous;
    previous = z;
  }
  const auto four_errors = [](double variance) { return 4 * std::sqrt(variance / kCount); };
  CHECK(std::abs(sum / kCount) < four_errors(1));
  CHECK(std::abs(squares / kCount - 1) < four_errors(2));
  CHECK(std::abs(fourths / kCount - 3) < four_errors(96));
  CHECK(std::abs(neighbours / kCount) < four_errors(1));
}

}  // namespace
}  // namespace ddf

#include "core/base/fast_math.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <initializer_list>
#include <limits>

namespace ddf {
namespace {

using Limits = std::numeric_limits<float>;
constexpr double kUlp = Limits::epsilon();

/// Calls check(x) for every stride-th float of one sign, in order of magnitude.
template <class Check>
void sweep(float first, float last, std::uint32_t stride, const Check& check) {
  for (auto bits = std::bit_cast<std::uint32_t>(first); bits <= std::bit_cast<std::uint32_t>(last);
       bits += stride) {
    check(std::bit_cast<float>(bits));
  }
}

TEST_CASE("fast_log is within three units in the last place") {
  const auto check = [](float x) {
    const double exact = std::log(double{x});
    REQUIRE(std::abs(fast_log(x) - exact) <= 3 * kUlp * std::abs(exact));
  };
  sweep(Limits::min(), Limits::max(), 10007, check);
  sweep(0.999F, 1.001F, 1, check);
}

TEST_CASE("fast_exp is within three units in the last place") {
  sweep(-0.F, -87.F, 5003, [](float x) {
    const double exact = std::exp(double{x});
    REQUIRE(std::abs(fast_exp(x) - exact) <= 3 * kUlp * exact);
  });
}

TEST_CASE("fast_exp is one at zero, zero far below, and keeps a NaN") {
  CHECK(fast_exp(0) == 1);
  for (const float x : {-87.5F, -200.F, -1e10F, Limits::lowest(), -Limits::infinity()}) {
    CHECK(fast_exp(x) == 0);
  }
  CHECK(std::isnan(fast_exp(Limits::quiet_NaN())));
}

TEST_CASE("the sine and cosine of a turn are right all round the circle") {
  const auto check = [](std::uint32_t turn) {
    const double angle = 2 * std::numbers::pi * turn / 0x1p32;
    const SineCosine found = sine_cosine_of_turn(turn);
    REQUIRE(std::abs(found.sine - std::sin(angle)) <= 2 * kUlp);
    REQUIRE(std::abs(found.cosine - std::cos(angle)) <= 2 * kUlp);
  };
  for (std::uint32_t n = 0; n < 100000; ++n) check(n * 42953);
  for (std::uint32_t eighth = 0; eighth < 8; ++eighth) {
    check((eighth << 29) - 1);
    check(eighth << 29);
  }
}

}  // namespace
}  // namespace ddf

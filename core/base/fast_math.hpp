// Elementary functions without branches or calls, so that loops over them vectorise. Each is a
// polynomial on a reduced range, good to a few units in the last place.
#pragma once

#include <bit>
#include <cstdint>
#include <numbers>

#include "core/base/portable.hpp"

namespace ddf {

/// log x for a positive, normal x.
DDF_HD float fast_log(float x) {
  constexpr std::int32_t kSqrtHalfBits = 0x3F3504F3;
  const auto bits = std::bit_cast<std::int32_t>(x);
  const std::int32_t exponent = (bits - kSqrtHalfBits) >> 23;
  const auto mantissa = std::bit_cast<float>(bits - exponent * (1 << 23));  // in [√½, √2)
  const float s = (mantissa - 1) / (mantissa + 1);                          // log m = 2 atanh s
  const float q = s * s;
  const float series = 2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7 + q * (2.F / 9))));
  return static_cast<float>(exponent) * std::numbers::ln2_v<float> + s * series;
}

/// exp x for x < 88. Gives zero below −87, where the result would be subnormal, and NaN for NaN.
DDF_HD float fast_exp(float x) {
  constexpr float kRounder = 0x1.8p23F;  // adding it leaves the nearest integer in the low bits
  // NOLINTNEXTLINE(modernize-use-std-numbers): cut short, so that its multiples are exact
  constexpr float kLn2High = 0x1.62e4p-1F;
  constexpr auto kLn2Low = static_cast<float>(std::numbers::ln2 - kLn2High);
  const float shifted = x * std::numbers::log2e_v<float> + kRounder;
  const float whole = shifted - kRounder;
  const float r = x - whole * kLn2High - whole * kLn2Low;
  const float tail = 1.F / 6 + r * (1.F / 24 + r * (1.F / 120 + r * (1.F / 720)));
  const float series = 1 + r * (1 + r * (0.5F + r * tail));
  const auto power = std::bit_cast<float>((std::bit_cast<std::uint32_t>(shifted) + 127) << 23);
  return x < -87 ? 0 : series * power;
}

struct SineCosine {
  float sine, cosine;
};

/// Sine and cosine of the angle 2π · turn / 2³². Integer arithmetic makes the reduction exact.
DDF_HD SineCosine sine_cosine_of_turn(std::uint32_t turn) {
  // Doubling drops the nearest whole number of half turns, each of which changes both signs.
  const auto remainder = static_cast<std::int32_t>(turn << 1);
  const std::uint32_t sign = (turn + (1U << 30)) & (1U << 31);
  const auto with_sign = [sign](float value) {
    return std::bit_cast<float>(std::bit_cast<std::uint32_t>(value) ^ sign);
  };
  const float t = with_sign(static_cast<float>(remainder) * 0x1p-31F);  // in quarter turns
  const float q = t * t;
  // Polynomials of least maximum error. Their large terms stand apart, and are not rounded.
  const float odd_tail = 0.0796890184F + q * (-0.0046728286F + q * 0.000151051325F);
  const float odd = 0.570796311F + q * (-0.64596355F + q * odd_tail);
  const float even_tail = -0.0208628196F + q * (0.000917846919F + q * -2.38647099e-05F);
  const float even = -0.233700544F + q * (0.253669381F + q * even_tail);
  return {t + t * odd, with_sign((1 - q) + q * even)};
}

}  // namespace ddf

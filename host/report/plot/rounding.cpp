#include "host/report/plot/rounding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace ddf::report {
namespace {

constexpr int kMostDigits = 6;

/// The power of ten of the first digit, once the number is rounded to so many digits.
int leading_place(double number, int digits) {
  const std::string text = fmt::format("{:.{}e}", number, digits - 1);
  return std::stoi(text.substr(text.find('e') + 1));
}

int last_place(double error) {
  const int first = leading_place(error, 2);
  return error < 2.95 * std::pow(10.0, first) ? first - 1 : first;
}

std::string fixed(double number, int decimals) {
  std::string text = fmt::format("{:.{}f}", number, std::max(decimals, 0));
  if (text.starts_with('-') && text.find_first_of("123456789") == std::string::npos) {
    text.erase(0, 1);
  }
  return text;
}

}  // namespace

Rounded rounded(const Statistic& statistic) {
  const double value = statistic.value;
  const double error = statistic.error.value_or(0);
  if (!std::isfinite(value) || !std::isfinite(error)) return {"overflow"};
  const double size = std::max(std::abs(value), error);
  if (size < 1e-300) return {"0"};

  const int first = leading_place(size, 3);
  const int last = error > 0 ? std::max(last_place(error), first + 1 - kMostDigits) : first - 2;
  const int exponent = first < -4 || first > 5 ? first : 0;
  const auto text = [&](double number) {
    const std::string digits = fixed(number / std::pow(10.0, exponent), exponent - last);
    return exponent == 0 ? digits : fmt::format("{}e{}", digits, exponent);
  };
  return {text(value), error > 0 ? text(error) : ""};
}

std::string count_text(double count) {
  if (!(std::abs(count) < 1e15)) return rounded({count}).value;
  std::string text = fixed(count, 0);
  for (auto at = std::ssize(text) - 3; at > (count < 0 ? 1 : 0); at -= 3)
    text.insert(text.begin() + at, ',');
  return text;
}

std::string duration_text(double seconds) {
  if (seconds < 0.9995e-3) return rounded({seconds * 1e6}).value + " µs";
  if (seconds < 0.9995) return rounded({seconds * 1e3}).value + " ms";
  return rounded({seconds}).value + " s";
}

}  // namespace ddf::report

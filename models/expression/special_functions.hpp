// The functions of formulas that the C library lacks. Outside its domain each gives NaN, and
// comparisons pass a NaN on, so that a state outside a formula's domain is seen.
#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace ddf {

template <class T>
DDF_HD T not_a_number() {
  return static_cast<T>(NAN);
}

/// A product that is zero if either factor is, even where the other has no value.
template <class T>
DDF_HD T gated_product(T a, T b) {
  return a == 0 || b == 0 ? 0 : a * b;
}

template <class T>
DDF_HD T is_less(T a, T b) {
  return std::isnan(a) || std::isnan(b) ? a + b : static_cast<T>(a < b);
}

template <class T>
DDF_HD T min_or_nan(T a, T b) {
  return a < b || std::isnan(a) ? a : b;
}

template <class T>
DDF_HD T max_or_nan(T a, T b) {
  return a > b || std::isnan(a) ? a : b;
}

/// A missing observation is a NaN.
template <class T>
DDF_HD T is_present(T a) {
  return std::isnan(a) ? 0 : 1;
}

/// log Γ(x) for x ≥ 0.
template <class T>
DDF_HD T log_gamma(T x) {
  if (x < 0) return not_a_number<T>();
#ifdef __CUDA_ARCH__
  return std::lgamma(x);
#else
  int sign = 0;  // std::lgamma writes it to a global variable, which threads would race for
  return static_cast<T>(::lgamma_r(x, &sign));
#endif
}

/// From here on the asymptotic series below are good to 10⁻¹².
constexpr int kGammaSeriesStart = 16;

template <class T>
DDF_HD T digamma(T x) {
  if (!(x > 0)) return not_a_number<T>();
  T sum = 0;
  for (; x < kGammaSeriesStart; x += 1) sum -= 1 / x;
  const T q = 1 / (x * x);
  const T tail = q * (T(1) / 12 - q * (T(1) / 120 - q * (T(1) / 252 - q / 240)));
  return sum + std::log(x) - 1 / (2 * x) - tail;
}

template <class T>
DDF_HD T trigamma(T x) {
  if (!(x > 0)) return not_a_number<T>();
  T sum = 0;
  for (; x < kGammaSeriesStart; x += 1) sum += 1 / (x * x);
  const T q = 1 / (x * x);
  return sum + q / 2 + (1 + q * (T(1) / 6 - q * (T(1) / 30 - q * (T(1) / 42 - q / 30)))) / x;
}

}  // namespace ddf

// What likelihoods of counts need beyond the C library. Outside its domain each gives NaN.
#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace ddf {

template <class T>
DDF_HD T not_a_number() {
  return static_cast<T>(NAN);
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

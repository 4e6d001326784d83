// Reductions over vectors of doubles on the host.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace ddf {

inline double dot_product(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

inline double squared_length(std::span<const double> values) { return dot_product(values, values); }

inline bool all_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// log Σ exp(value), without overflow.
inline double log_of_sum(std::span<const double> logs) {
  const double largest = std::ranges::max(logs);
  if (std::isinf(largest)) return largest;
  double sum = 0;
  for (const double value : logs) sum += std::exp(value - largest);
  return largest + std::log(sum);
}

}  // namespace ddf

// Random draws, each as the quantile at which a standard normal number is z. A draw then takes one
// random number however its arguments fall, and grows with it. Outside its domain each gives NaN.
#pragma once

#include <cmath>
#include "models/expression/special_functions.hpp"

namespace ddf {

template <class T>
DDF_HD T normal_level(T z) {
  return std::erfc(-z / std::sqrt(T(2))) / 2;
}

/// Uniform, and kept below one in float so that log(1 − u) has a value.
template <class T>
DDF_HD T unit_quantile(T z) {
  const T level = normal_level(z);
  return level > T(1 - 0x1p-24) ? T(1 - 0x1p-24) : level;
}

/// From this mean on, counts take the Cornish–Fisher expansion, whose distribution function is
/// then right to 10⁻⁴.
constexpr int kExpandedMean = 50;

template <class T>
DDF_HD T poisson_quantile(T mean, T z) {
  if (!(mean >= 0)) return not_a_number<T>();
  if (mean > kExpandedMean) {
    const T root = std::sqrt(mean);
    const T count = std::floor(mean + root * z + (2 + z * z) / 6 - z * (2 + z * z) / (72 * root));
    return count < 0 ? 0 : count;
  }
  T level = normal_level(z);
  T mass = std::exp(-mean);
  T count = 0;
  // Rounding can leave a little of the level over, so the far tail ends the search too.
  while (level > mass && (count < mean || mass > T(1e-9))) {
    level -= mass;
    count += 1;
    mass *= mean / count;
  }
  return count;
}

/// For a chance of at most a half.
template <class T>
DDF_HD T rare_binomial_quantile(T trials, T chance, T z) {
  const T mean = trials * chance;
  const T against = 1 - chance;
  if (mean > kExpandedMean) {
    const T root = std::sqrt(mean * against);
    const T both = chance * against;
    const T count = std::floor(mean + root * z + T(0.5) + (against - chance) * (z * z - 1) / 6 +
                               z * (2 * both - 2 - z * z * (1 + 2 * both)) / (72 * root));
    if (count < 0) return 0;
    return count > trials ? trials : count;
  }
  T level = normal_level(z);
  T mass = std::exp(trials * std::log1p(-chance));
  T count = 0;
  while (level > mass && count < trials && (count < mean || mass > T(1e-9))) {
    level -= mass;
    mass *= (trials - count) / (count + 1) * chance / against;
    count += 1;
  }
  return count;
}

/// The number of trials is rounded to a whole one.
template <class T>
DDF_HD T binomial_quantile(T trials, T chance, T z) {
  const T whole = std::rint(trials);
  if (!(whole >= 0 && chance >= 0 && chance <= 1)) return not_a_number<T>();
  const bool common = chance > T(0.5);
  const T count = rare_binomial_quantile(whole, common ? 1 - chance : chance, common ? -z : z);
  return common ? whole - count : count;
}

/// Newton's method in u = log x on the logarithm of the distribution function, which is concave
/// there and so cannot be overshot twice. Its series is summed in double, for the upper tail.
DDF_HD double small_gamma_quantile(double shape, double z, double guess) {
  constexpr double kLargest = 200;
  const double wanted = std::log(normal_level(z));
  const double log_factorial = log_gamma(shape + 1);
  const double least = (wanted + log_factorial) / shape;
  double u = guess > 0 && std::log(guess) > least ? std::log(guess) : least;
  for (int round = 0; round < 40; ++round) {
    const double x = std::exp(u);
    double series = 1;
    for (double term = 1, k = shape + 1; term > 1e-16 * series; k += 1) {
      term *= x / k;
      series += term;
    }
    const double change =
        (wanted - (shape * u - x - log_factorial + std::log(series))) * series / shape;
    const double next = u + change < least ? least : u + change;
    u = next > std::log(kLargest) ? std::log(kLargest) : next;
    if (std::abs(change) < 1e-7) break;
  }
  return std::exp(u);
}

/// Of scale one. Large shapes take Wilson and Hilferty's cube, whose distribution function is then
/// right to 10⁻⁴.
template <class T>
DDF_HD T gamma_quantile(T shape, T z) {
  if (!(shape > 0)) return shape == 0 ? 0 : not_a_number<T>();
  const T root = 1 - 1 / (9 * shape) + z / (3 * std::sqrt(shape));
  const T cube = shape * root * root * root;
  if (shape > kExpandedMean) return cube;
  return static_cast<T>(small_gamma_quantile(shape, z, cube));
}

}  // namespace ddf

// The distribution functions of the named laws, on the host.
#include <algorithm>
#include <cmath>
#include <span>

#include "models/expression/laws.hpp"

namespace ddf {
namespace {

/// Beyond this shape the series below are slow, and a cube root is normal to 10⁻⁷.
constexpr double kNearlyNormalShape = 1e5;

/// The regularised incomplete gamma function P(shape, x).
double gamma_level(double shape, double x) {
  if (!(x > 0)) return 0;
  if (shape > kNearlyNormalShape)
    return normal_level((std::cbrt(x / shape) - 1 + 1 / (9 * shape)) * 3 * std::sqrt(shape));
  if (x > shape + 10 * std::sqrt(shape) + 40) return 1;
  double sum = 1;
  double term = 1;
  for (int k = 1; term > 1e-16 * sum; ++k) {
    term *= x / (shape + k);
    sum += term;
  }
  return std::min(sum * std::exp(shape * std::log(x) - x - log_gamma(shape + 1)), 1.0);
}

/// The continued fraction of the incomplete beta function, by Lentz's method.
double beta_fraction(double a, double b, double x) {
  double numerator = HUGE_VAL;
  double denominator = 1;
  double value = 1;
  for (int k = 1; k < 100'000; ++k) {
    const double m = std::floor(k / 2.0);
    const double top = k % 2 == 1 ? -(a + m) * (a + b + m) : m * (b - m);
    const double term = top * x / ((a + k - 1) * (a + k));
    numerator = 1 + term / numerator;
    denominator = 1 / (1 + term * denominator);
    value *= numerator * denominator;
    if (k > 1 && std::abs(numerator * denominator - 1) < 1e-14) break;
  }
  return value;
}

/// The regularised incomplete beta function, at the x that has these odds x / (1 − x). Odds keep
/// their digits near both ends.
double beta_level(double a, double b, double odds) {
  if (!(odds > 0) || std::isinf(odds)) return odds > 0 ? 1 : 0;
  if (std::min(a, b) > kNearlyNormalShape) {
    const double ratio = std::cbrt(odds * b / a);
    return normal_level(3 * (ratio * (1 - 1 / (9 * b)) - 1 + 1 / (9 * a)) /
                        std::sqrt(1 / a + ratio * ratio / b));
  }
  // With one huge shape, log Γ would lose its digits, and the law is a gamma.
  if (b > 1e9) return gamma_level(a, (b + (a - 1) / 2) * std::log1p(odds));
  if (a > 1e9) return 1 - beta_level(b, a, 1 / odds);
  const double front = std::exp(log_gamma(a + b) - log_gamma(a) - log_gamma(b) -
                                a * std::log1p(1 / odds) - b * std::log1p(odds));
  if (odds < (a + 1) / (b + 1)) return front * beta_fraction(a, b, odds / (1 + odds)) / a;
  return 1 - front * beta_fraction(b, a, 1 / (1 + odds)) / b;
}

double binomial_level(double trials, double chance, double count) {
  if (count < 0 || count >= trials) return count < 0 ? 0 : 1;
  return beta_level(trials - count, count + 1, (1 - chance) / chance);
}

}  // namespace

double law_probability(LawKind kind, std::span<const double> arguments, double value) {
  const double a = arguments.front();
  const double b = arguments[std::min<std::size_t>(1, arguments.size() - 1)];
  const double z = (value - a) / b;
  const double count = std::floor(value);
  const auto from_tail = [&](double tail) { return z < 0 ? tail : 1 - tail; };
  switch (kind) {
    case LawKind::kNormal:
      return normal_level(z);
    case LawKind::kLognormal:
      return value > 0 ? normal_level((std::log(value) - a) / b) : 0;
    case LawKind::kStudent:
      return from_tail(beta_level(arguments[2] / 2, 0.5, arguments[2] / (z * z)) / 2);
    case LawKind::kLaplace:
      return from_tail(std::exp(-std::abs(z)) / 2);
    case LawKind::kGamma:
      return gamma_level(a, value / b);
    case LawKind::kBeta:
      return value < 1 ? beta_level(a, b, value / (1 - value)) : 1;
    case LawKind::kUniform:
      return std::clamp((value - a) / (b - a), 0.0, 1.0);
    case LawKind::kBernoulli:
      return binomial_level(1, a, count);
    case LawKind::kBinomial:
      return binomial_level(std::floor(a + 0.5), b, count);
    case LawKind::kPoisson:
      return count < 0 ? 0 : 1 - gamma_level(count + 1, a);
    case LawKind::kNegativeBinomial:
      break;
  }
  return count < 0 ? 0 : beta_level(b, count + 1, b / a);
}

}  // namespace ddf

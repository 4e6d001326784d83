#include "core/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace ddf {

Gaussian match_moments(const Mixture& mixture) {
  if (mixture.size() == 1) return {mixture.front().mean, mixture.front().covariance};
  const Index d = std::ssize(mixture.front().mean);
  Matrix mean(d, 1);
  for (const Gaussian& part : mixture) mean = mean + part.weight * Matrix::column(part.mean);
  Matrix covariance(d, d);
  for (const Gaussian& part : mixture) {
    const Matrix offset = Matrix::column(part.mean) - mean;
    covariance = covariance + part.weight * (part.covariance + offset * offset.transposed());
  }
  return {std::as_const(mean).values(), covariance};
}

// Eigen's LDLT pivots, which would lose the triangle that the back ends sample with.
std::optional<Matrix> semidefinite_factor(const Matrix& covariance) {
  constexpr double kRounding = 1e-10;
  if (const auto regular = Cholesky::of(covariance)) return regular->factor();
  const Index d = covariance.rows();
  Matrix factor(d, d);
  const auto unexplained = [&](Index i, Index j) {
    double rest = covariance(i, j);
    for (Index k = 0; k < j; ++k) rest -= factor(i, k) * factor(j, k);
    return rest;
  };
  const bool diagonal = covariance.is_diagonal();
  for (Index j = 0; j < d; ++j) {
    const double pivot = unexplained(j, j);
    if (!(pivot >= -kRounding * covariance(j, j))) return std::nullopt;
    const bool flat = pivot <= kRounding * covariance(j, j);
    if (!flat) factor(j, j) = std::sqrt(pivot);
    for (Index i = j + 1; i < d && !diagonal; ++i) {
      const double rest = unexplained(i, j);
      if (flat && rest * rest > kRounding * covariance(i, i) * covariance(j, j))
        return std::nullopt;
      if (!flat) factor(i, j) = rest / factor(j, j);
    }
  }
  return factor;
}

Matrix nearest_factor(const Matrix& covariance) {
  if (std::optional<Matrix> exact = semidefinite_factor(covariance)) return *exact;
  std::vector<double> variances = covariance.diagonal_entries();
  for (double& variance : variances) variance = std::max(variance, 0.0);
  for (const double added : {1e-9, 1e-6, 1e-3}) {
    if (auto factor = semidefinite_factor(covariance + added * Matrix::diagonal(variances)))
      return *factor;
  }
  return Matrix::diagonal(square_roots(variances));
}

std::vector<double> square_roots(std::vector<double> variances) {
  for (double& value : variances) value = std::sqrt(value);
  return variances;
}

double wrapped(double difference, double period) {
  return period == 0 ? difference : difference - period * std::floor(difference / period + 0.5);
}

}  // namespace ddf

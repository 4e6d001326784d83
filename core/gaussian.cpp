#include "core/gaussian.hpp"

#include <cmath>
#include <utility>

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

std::vector<double> square_roots(std::vector<double> variances) {
  for (double& value : variances) value = std::sqrt(value);
  return variances;
}

double wrapped(double difference, double period) {
  return period == 0 ? difference : difference - period * std::floor(difference / period + 0.5);
}

}  // namespace ddf

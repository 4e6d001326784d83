#include "host/methods/mixture/prediction.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf {

double normalize_log_weights(std::span<double> logs) {
  const double most = std::ranges::max(logs);
  if (std::isinf(most)) return most;
  double sum = 0;
  for (double& value : logs) sum += value = std::exp(value - most);
  for (double& value : logs) value /= sum;
  return most + std::log(sum);
}

Matrix Prediction::precision_factor(int component) const {
  Matrix factor(shape_.states(), shape_.states());
  for (int i = 0; i < shape_.states(); ++i) {
    const double scale = std::exp(at(shape_.sharpness_row(component), i));
    factor(i, i) = scale;
    for (int j = 0; j < shape_.couplings(i); ++j) {
      factor(i, shape_.coupled(i, j)) = -scale * at(shape_.coupling_row(component, j), i);
    }
  }
  return factor;
}

Mixture Prediction::dense() const {
  const int d = shape_.states();
  const Matrix sd = Matrix::diagonal(std::span(pooled_.sd).first(d));
  std::vector<double> weights(shape_.components);
  for (int e = 0; e < shape_.components * shape_.cells; ++e) weights[e / shape_.cells] += head_[e];
  normalize_log_weights(weights);
  Mixture mixture;
  for (int c = 0; c < shape_.components; ++c) {
    std::vector<double> mean(d);
    for (int i = 0; i < d; ++i)
      mean[i] = pooled_.mean[i] + pooled_.sd[i] * at(shape_.mean_row(c), i);
    const Matrix factor = precision_factor(c);
    const Cholesky precision =
        regular_cholesky(factor.transposed() * factor, std::vector<double>(d)).cholesky;
    mixture.push_back(
        {std::move(mean), congruence(sd, precision.solve(Matrix::identity(d))), weights[c]});
  }
  return mixture;
}

}  // namespace ddf

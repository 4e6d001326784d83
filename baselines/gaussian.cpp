#include "baselines/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/layout.hpp"
#include "core/normal.hpp"

namespace ddf {
void apply(const LinearStep& step, Belief& belief) {
  belief.means =
      step.matrix * belief.means + repeat_column(step.offset.values(), belief.means.columns());
  belief.covariance = congruence(step.matrix, belief.covariance) + step.noise;
}

std::vector<double> deviations_of(const Matrix& covariance) {
  std::vector<double> variances = covariance.diagonal_entries();
  for (double& variance : variances) variance = std::abs(variance);
  return square_roots(std::move(variances));
}

std::optional<Conditioned> condition(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                     const Matrix& innovations) {
  const Matrix covariance = congruence(sensor, belief.covariance) + noise;
  const auto spread = Cholesky::of(covariance);
  if (!spread) return std::nullopt;
  const Matrix gain = spread->solve(sensor * belief.covariance).transposed();
  belief.means = belief.means + gain * innovations;
  // Joseph's form is a sum of squares, so rounding cannot make it indefinite.
  const Matrix kept = Matrix::identity(gain.rows()) - gain * sensor;
  belief.covariance = congruence(kept, belief.covariance) + congruence(gain, noise);
  return Conditioned{spread->log_densities(innovations), covariance.diagonal_entries()};
}

std::vector<double> gaussian_log_density(const Cholesky& covariance, std::span<const double> mean,
                                         std::span<const double> points) {
  const Index count = std::ssize(points) / std::ssize(mean);
  return covariance.log_densities(Matrix(count, std::ssize(mean), points).transposed() -
                                  repeat_column(mean, count));
}

std::vector<double> sample_gaussian(const Cholesky& covariance, std::span<const double> mean,
                                    const Stream& stream, Index count) {
  const Index d = std::ssize(mean);
  const Matrix draws =
      covariance.factor() * standard_normals(stream, d, count) + repeat_column(mean, count);
  return transpose_as<double>(draws.values(), d);
}

Matrix standard_normals(const Stream& stream, Index d, Index count) {
  Matrix normals(d, count);
  for (Index i = 0; i < d; ++i) {
    for (Index s = 0; s < count; ++s) {
      normals(i, s) =
          normal_at(stream, static_cast<std::uint32_t>(s), static_cast<std::uint32_t>(i));
    }
  }
  return normals;
}

Matrix repeat_column(std::span<const double> column, Index count) {
  Matrix result(std::ssize(column), count);
  for (Index i = 0; i < result.rows(); ++i) {
    std::ranges::fill(result.values().subspan(i * count, count), column[i]);
  }
  return result;
}

}  // namespace ddf

#include "baselines/gaussian/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "baselines/gaussian/small_gaussian.hpp"
#include "core/base/layout.hpp"
#include "core/base/normal.hpp"

namespace ddf {

void apply(const LinearStep& step, Belief& belief) {
  move_means(step, belief.means);
  move_covariance(step.matrix, step.noise, belief.covariance);
}

void move_means(const LinearStep& step, Matrix& means) {
  if (means.rows() <= small::kMostStates && means.columns() == 1) {
    small::move_mean(step.matrix, step.offset, means);
  } else {
    means = step.matrix * means + repeat_column(step.offset.values(), means.columns());
  }
}

void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
  if (covariance.rows() <= small::kMostStates) {
    small::move_covariance(matrix, noise, covariance);
  } else {
    covariance = congruence(matrix, covariance) + noise;
  }
}

bool is_collinear(const Matrix& covariance, double limit) {
  if (covariance.rows() <= small::kMostStates) return small::is_collinear(covariance, limit);
  Matrix regular = covariance;
  for (Index i = 0; i < regular.rows(); ++i) {
    if (regular(i, i) == 0) regular(i, i) = 1;
  }
  const auto cholesky = Cholesky::of(regular);
  for (Index i = 0; cholesky && i < regular.rows(); ++i) {
    if (limit * std::pow(cholesky->factor()(i, i), 2) < regular(i, i)) return true;
  }
  return !cholesky;
}

std::vector<double> deviations_of(const Matrix& covariance) {
  std::vector<double> deviations = covariance.diagonal_entries();
  for (double& value : deviations) value = std::sqrt(std::abs(value));
  return deviations;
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

std::optional<double> condition_on_rows(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                        std::span<const int> rows, const Matrix& innovations,
                                        std::vector<double>& variances) {
  if (belief.means.rows() <= small::kMostStates && std::ssize(rows) <= small::kMostSensors) {
    variances.resize(rows.size());
    return small::condition({sensor, noise, rows, innovations.values()}, belief.means,
                            belief.covariance, variances);
  }
  auto result = condition(belief, sensor.pick_rows(rows), noise.pick_rows(rows).pick_columns(rows),
                          innovations);
  if (!result) return std::nullopt;
  variances = std::move(result->variances);
  return result->log_likelihoods.front();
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

}  // namespace ddf

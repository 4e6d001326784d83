#include "host/methods/deep/newton_fit.hpp"

#include "baselines/gaussian/gaussian.hpp"

namespace ddf {
namespace {

/// Relative to the points' precision: one fit at most doubles a deviation.
constexpr double kLeastCurvature = 0.25;
constexpr int kMostHalvings = 20;

Matrix row_means(const Matrix& rows) {
  const std::vector<double> shares(rows.columns(), 1 / static_cast<double>(rows.columns()));
  return rows * Matrix::column(shares);
}

}  // namespace

Gaussian newton_fit(const Matrix& points, const Matrix& gradients) {
  const Matrix centre = row_means(points);
  const Matrix deviations =
      (points - repeat_column(centre.values(), points.columns())).transposed();
  const double share = 1 / static_cast<double>(points.columns());
  const Matrix covariance = share * (deviations.transposed() * deviations);
  const Cholesky spread = regular_cholesky(covariance, centre.values()).cholesky;

  // In coordinates z, with x = centre + L z, the points are white, so regression is a product.
  const Matrix& factor = spread.factor();
  const Matrix slope = factor.transposed() * row_means(gradients);
  const Matrix cross = spread.whiten(share * (gradients * deviations).transposed()) * factor;
  const Matrix identity = Matrix::identity(points.rows());
  const Matrix change = 0.5 * (cross + cross.transposed()) - identity;

  double stride = 1;
  for (int halving = 0; halving < kMostHalvings && slope.is_finite(); ++halving, stride /= 2) {
    const Matrix curvature = identity + stride * change;
    const std::optional<Cholesky> precision = Cholesky::of(curvature);
    if (!precision || !Cholesky::of(curvature - kLeastCurvature * identity)) continue;
    const Matrix mean = centre - stride * (factor * precision->solve(slope));
    return {mean.values(), congruence(factor, precision->solve(identity))};
  }
  return {centre.values(), covariance};
}

}  // namespace ddf

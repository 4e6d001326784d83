#include "baselines/particle/white_coordinates.hpp"

#include <algorithm>
#include <cmath>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/statistics.hpp"

namespace ddf {

WhiteCoordinates::WhiteCoordinates(const Gaussian& gaussian) : mean_(gaussian.mean) {
  const Matrix lower = nearest_factor(gaussian.covariance);
  for (int i = 0; i < lower.rows(); ++i) {
    if (lower(i, i) > 0) pivots_.push_back(i);
  }
  factor_ = lower.pick_columns(pivots_);
}

// Each entry's values across the points are one vector, and those vectors are orthonormalised.
WhiteCoordinates::WhiteCoordinates(const Matrix& points) : mean_(points.columns()) {
  constexpr double kRounding = 1e-13;
  Matrix entries = points.transposed();
  std::vector<double> negligible(entries.rows());
  for (Index i = 0; i < entries.rows(); ++i) {
    negligible[i] = kRounding * std::sqrt(squared_length(entries.row(i)));
    mean_[i] = mean_of(entries.row(i));
    for (double& value : entries.row(i)) value -= mean_[i];
  }
  const Orthonormalized found = orthonormalize(std::move(entries), negligible, 1);
  factor_ = 1 / std::sqrt(points.rows()) * found.lower;
  pivots_ = found.pivots;
}

Index WhiteCoordinates::rank_of_first(Index entries) const {
  return std::ranges::lower_bound(pivots_, entries) - pivots_.begin();
}

void WhiteCoordinates::to_white(std::span<const double> x, std::span<double> z) const {
  for (Index k = 0; k < rank(); ++k) {
    const int i = pivots_[k];
    double rest = x[i] - mean_[i];
    for (Index j = 0; j < k; ++j) rest -= factor_(i, j) * z[j];
    z[k] = rest / factor_(i, k);
  }
}

void WhiteCoordinates::from_white(std::span<const double> z, std::span<double> x) const {
  for (Index i = 0; i < factor_.rows(); ++i) {
    double offset = 0;
    for (Index k = 0; k < std::min(i + 1, rank()); ++k) offset += factor_(i, k) * z[k];
    x[i] = mean_[i] + offset;
  }
}

Matrix WhiteCoordinates::to_white(const Matrix& points) const {
  Matrix white(points.rows(), rank());
  for (Index s = 0; s < points.rows(); ++s) to_white(points.row(s), white.row(s));
  return white;
}

Gaussian WhiteCoordinates::to_white(const Gaussian& gaussian) const {
  std::vector<double> mean(rank());
  to_white(gaussian.mean, mean);
  const Matrix inverse = solve_lower(factor_.pick_rows(pivots_), Matrix::identity(rank()));
  return {std::move(mean), congruence(inverse, gaussian.covariance.marginal(pivots_)),
          gaussian.weight};
}

}  // namespace ddf

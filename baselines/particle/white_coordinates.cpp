#include "baselines/particle/white_coordinates.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "baselines/particle/point_sets.hpp"
#include "core/algebra/decompositions.hpp"

namespace ddf {

WhiteCoordinates::WhiteCoordinates(const Gaussian& gaussian) : mean_(gaussian.mean) {
  const Matrix lower = nearest_factor(gaussian.covariance);
  for (int i = 0; i < lower.rows(); ++i) {
    if (lower(i, i) > 0) pivots_.push_back(i);
  }
  factor_ = lower.pick_columns(pivots_);
}

// This is the modified Gram–Schmidt process, on each entry's values across the points.
WhiteCoordinates::WhiteCoordinates(const Matrix& points) : mean_(points.columns()) {
  constexpr double kRounding = 1e-13;
  const auto count = static_cast<double>(points.rows());
  const auto mean_product = [count](std::span<const double> a, std::span<const double> b) {
    return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0) / count;
  };
  Matrix entries = points.transposed();
  Matrix lower(entries.rows(), entries.rows());
  for (int i = 0; i < entries.rows(); ++i) {
    const std::span<double> own = point_of(entries, i);
    const double size = std::sqrt(mean_product(own, own));
    mean_[i] = std::reduce(own.begin(), own.end()) / count;
    for (double& value : own) value -= mean_[i];
    for (const int j : pivots_) {
      const std::span<const double> earlier = point_of(entries, j);
      const double slope = lower(i, j) = mean_product(own, earlier);
      for (std::size_t s = 0; s < own.size(); ++s) own[s] -= slope * earlier[s];
    }
    const double sd = std::sqrt(mean_product(own, own));
    if (!(sd > kRounding * size)) continue;
    lower(i, i) = sd;
    for (double& value : own) value /= sd;
    pivots_.push_back(i);
  }
  factor_ = lower.pick_columns(pivots_);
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
  for (Index s = 0; s < points.rows(); ++s) to_white(point_of(points, s), point_of(white, s));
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

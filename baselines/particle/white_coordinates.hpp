// Coordinates in which a Gaussian, or a set of points, has zero mean and unit covariance.
#pragma once

#include <span>
#include <vector>

#include "core/gaussian.hpp"

namespace ddf {

/// A Gaussian's covariance, prepared for many quick evaluations of its density.
struct Whitener {
  explicit Whitener(const Cholesky& covariance)
      : inverse(covariance.whiten(Matrix::identity(covariance.factor().rows()))),
        log_peak(covariance.log_peak()) {}

  /// Writes the whitened difference of a point from the mean, and returns its squared length.
  double whiten(std::span<const double> point, std::span<const double> mean,
                std::span<double> white) const {
    double squares = 0;
    for (Index i = 0; i < inverse.rows(); ++i) {
      double sum = 0;
      for (Index j = 0; j <= i; ++j) sum += inverse(i, j) * (point[j] - mean[j]);
      white[i] = sum;
      squares += sum * sum;
    }
    return squares;
  }

  Matrix inverse;  ///< The inverse of the lower Cholesky factor.
  double log_peak;
};

/// Coordinates z with x = mean + factor · z, in which a distribution has the identity as its
/// covariance. A direction without variance gets no coordinate. The factor is triangular, so the
/// first coordinates depend on the first entries of x alone.
class WhiteCoordinates {
 public:
  explicit WhiteCoordinates(const Gaussian& gaussian);
  /// Whitens points [count][d]. It never forms their covariance, and so resolves a direction that
  /// is 10¹² times narrower than another.
  explicit WhiteCoordinates(const Matrix& points);

  /// The number of coordinates.
  Index rank() const { return std::ssize(pivots_); }
  /// How many of them the first so many entries of x decide.
  Index rank_of_first(Index entries) const;

  void to_white(std::span<const double> x, std::span<double> z) const;
  void from_white(std::span<const double> z, std::span<double> x) const;
  Matrix to_white(const Matrix& points) const;
  Gaussian to_white(const Gaussian& gaussian) const;

 private:
  std::vector<double> mean_;
  Matrix factor_;            ///< [d][rank]
  std::vector<int> pivots_;  ///< For each coordinate, the first entry of x that it changes.
};

}  // namespace ddf

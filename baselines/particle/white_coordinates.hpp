#pragma once

#include <span>
#include <vector>

#include "core/gaussian.hpp"

namespace ddf {

/// Coordinates z with x = mean + factor · z, in which a distribution has the identity as its
/// covariance. A direction without variance gets no coordinate. The factor is triangular, so the
/// first coordinates depend on the first entries of x alone.
class WhiteCoordinates {
 public:
  explicit WhiteCoordinates(const Gaussian& gaussian);
  /// Of points [count][d]. It never forms their covariance, and so resolves a direction that is
  /// 10¹² times narrower than another.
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

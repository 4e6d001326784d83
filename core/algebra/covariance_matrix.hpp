// A symmetric matrix that stores only its diagonal if it has nothing else. The prior and the noise
// of thousands of independent states then cost as little as their means.
#pragma once

#include <span>
#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

class CovarianceMatrix {
 public:
  CovarianceMatrix() = default;
  CovarianceMatrix(Matrix full);
  static CovarianceMatrix diagonal(std::vector<double> variances);

  /// The full matrix, whose memory grows as the square of the size.
  Matrix dense() const { return is_diagonal() ? Matrix::diagonal(variances_) : full_; }
  operator Matrix() const { return dense(); }

  Index rows() const { return std::ssize(variances_); }
  bool is_diagonal() const { return full_.rows() == 0; }
  const std::vector<double>& diagonal_entries() const { return variances_; }
  double operator()(Index row, Index column) const {
    if (row == column) return variances_[row];
    return is_diagonal() ? 0 : full_(row, column);
  }

  /// The covariance of the `kept` coordinates alone.
  CovarianceMatrix marginal(std::span<const int> kept) const;
  /// L · columns, where L is the nearest_factor of this covariance.
  Matrix root_times(Matrix columns) const;

 private:
  std::vector<double> variances_;
  Matrix full_;  ///< Empty if the matrix is diagonal.
};

}  // namespace ddf

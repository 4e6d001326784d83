// Small dense matrices in double, for covariances on the host. Eigen does the work, behind this
// header, so that only one file pays for compiling it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/portable.hpp"

namespace ddf {

class Matrix {
 public:
  Matrix() = default;
  /// Zero.
  Matrix(Index rows, Index columns) : rows_(rows), columns_(columns), values_(rows * columns) {}
  /// From row-major values.
  Matrix(Index rows, Index columns, std::span<const double> values);

  static Matrix identity(Index size);
  static Matrix diagonal(std::span<const double> entries);
  static Matrix column(std::span<const double> entries) {
    return {std::ssize(entries), 1, entries};
  }

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  double& operator()(Index row, Index column) { return values_[row * columns_ + column]; }
  double operator()(Index row, Index column) const { return values_[row * columns_ + column]; }
  std::span<double> values() { return values_; }
  const std::vector<double>& values() const { return values_; }

  Matrix transposed() const;
  Matrix block(Index first_row, Index first_column, Index rows, Index columns) const;
  void set_block(Index first_row, Index first_column, const Matrix& block);
  Matrix pick_rows(std::span<const int> rows) const;
  Matrix pick_columns(std::span<const int> columns) const;
  std::vector<double> diagonal_entries() const;
  bool is_diagonal() const;
  bool is_finite() const;

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<double> values_;
};

Matrix operator+(Matrix a, const Matrix& b);
Matrix operator-(Matrix a, const Matrix& b);
Matrix operator*(double factor, Matrix a);
/// Costs only as much as `a` has entries that are not zero, where those are few.
Matrix operator*(const Matrix& a, const Matrix& b);

/// a b aᵀ for a symmetric b, itself exactly symmetric.
Matrix congruence(const Matrix& a, const Matrix& b);
Matrix exponential(const Matrix& a);

/// A positive definite matrix as L Lᵀ.
class Cholesky {
 public:
  /// Nothing unless the matrix is finite and positive definite.
  static std::optional<Cholesky> of(const Matrix& symmetric);
  /// From a lower triangle, whose columns may have either sign. Nothing unless it is square.
  static std::optional<Cholesky> of_factor(Matrix lower);

  const Matrix& factor() const { return factor_; }
  /// L⁻¹ b.
  Matrix whiten(const Matrix& b) const;
  /// (L Lᵀ)⁻¹ b.
  Matrix solve(const Matrix& b) const;
  /// The log-density of N(0, L Lᵀ) at zero.
  double log_peak() const;
  /// The same at each column.
  std::vector<double> log_densities(const Matrix& deviations) const;

 private:
  explicit Cholesky(Matrix factor) : factor_(std::move(factor)) {}

  Matrix factor_;
};

/// The factor of a covariance, with as little added to its diagonal as makes it safely regular.
struct RegularCholesky {
  Cholesky cholesky;
  bool regularised;
};

/// `centre` gives the scale of rounding errors. Throws if the covariance is not finite.
RegularCholesky regular_cholesky(const Matrix& covariance, std::span<const double> centre);

}  // namespace ddf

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
  /// A matrix of zeros.
  Matrix(Index rows, Index columns) : rows_(rows), columns_(columns), values_(rows * columns) {}
  /// Copies values that are given row by row.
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
  std::span<double> row(Index i) { return values().subspan(i * columns_, columns_); }
  std::span<const double> row(Index i) const {
    return std::span(values_).subspan(i * columns_, columns_);
  }

  Matrix transposed() const;
  Matrix block(Index first_row, Index first_column, Index rows, Index columns) const;
  void set_block(Index first_row, Index first_column, const Matrix& block);
  Matrix pick_rows(std::span<const int> rows) const;
  Matrix pick_columns(std::span<const int> columns) const;
  std::vector<double> column_entries(Index j) const { return block(0, j, rows_, 1).values_; }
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
/// The product skips the zeros of `a` if most of its entries are zero.
Matrix operator*(const Matrix& a, const Matrix& b);

/// The matrix [left right].
Matrix side_by_side(const Matrix& left, const Matrix& right);
/// The matrix that has `count` copies of one column.
Matrix repeat_column(std::span<const double> column, Index count);

/// a b aᵀ for a symmetric b. The result is exactly symmetric.
Matrix congruence(const Matrix& a, const Matrix& b);
Matrix exponential(const Matrix& a);

/// A lower triangle L with L Lᵀ = covariance. A direction without variance gets a column of zeros.
/// Nothing if the matrix is indefinite beyond rounding.
std::optional<Matrix> semidefinite_factor(const Matrix& covariance);

/// The semidefinite_factor of a computed covariance, with as much added to its diagonal as rounding
/// errors call for.
Matrix nearest_factor(const Matrix& covariance);

/// A positive definite matrix as L Lᵀ.
class Cholesky {
 public:
  /// Returns nothing unless the matrix is finite and positive definite.
  static std::optional<Cholesky> of(const Matrix& symmetric);
  /// Takes L, and negates columns with a negative diagonal. Returns nothing if L is not square.
  static std::optional<Cholesky> of_factor(Matrix lower);

  const Matrix& factor() const { return factor_; }
  /// L⁻¹ b.
  Matrix whiten(const Matrix& b) const;
  /// (L Lᵀ)⁻¹ b.
  Matrix solve(const Matrix& b) const;
  /// The log-density of N(0, L Lᵀ) at zero.
  double log_peak() const;
  /// The log-density of N(0, L Lᵀ) at each column of `deviations`.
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

/// `centre` is the mean of the samples behind the covariance, which sets the size of their rounding
/// errors. Throws a BlowUp if the covariance is not finite.
RegularCholesky regular_cholesky(const Matrix& covariance, std::span<const double> centre);

}  // namespace ddf

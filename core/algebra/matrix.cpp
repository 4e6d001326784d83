#include "core/algebra/matrix.hpp"

#include <algorithm>
#include <functional>

#include "core/algebra/vectors.hpp"

namespace ddf {

Matrix::Matrix(Index rows, Index columns, std::span<const double> values)
    : rows_(rows), columns_(columns), values_(values.begin(), values.end()) {}

Matrix Matrix::identity(Index size) { return diagonal(std::vector<double>(size, 1)); }

Matrix Matrix::diagonal(std::span<const double> entries) {
  Matrix result(std::ssize(entries), std::ssize(entries));
  for (Index i = 0; i < result.rows(); ++i) result(i, i) = entries[i];
  return result;
}

Matrix Matrix::transposed() const {
  Matrix result(columns_, rows_);
  for (Index i = 0; i < rows_; ++i) {
    for (Index j = 0; j < columns_; ++j) result(j, i) = (*this)(i, j);
  }
  return result;
}

Matrix Matrix::block(Index first_row, Index first_column, Index rows, Index columns) const {
  Matrix result(rows, columns);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) result(i, j) = (*this)(first_row + i, first_column + j);
  }
  return result;
}

void Matrix::set_block(Index first_row, Index first_column, const Matrix& block) {
  for (Index i = 0; i < block.rows(); ++i)
    std::ranges::copy(block.row(i), row(first_row + i).begin() + first_column);
}

Matrix Matrix::pick_rows(std::span<const int> rows) const {
  Matrix result(std::ssize(rows), columns_);
  for (Index i = 0; i < result.rows(); ++i) std::ranges::copy(row(rows[i]), result.row(i).begin());
  return result;
}

Matrix Matrix::pick_columns(std::span<const int> columns) const {
  Matrix result(rows_, std::ssize(columns));
  for (Index i = 0; i < rows_; ++i) {
    for (Index j = 0; j < result.columns(); ++j) result(i, j) = (*this)(i, columns[j]);
  }
  return result;
}

std::vector<double> Matrix::diagonal_entries() const {
  std::vector<double> entries(rows_);
  for (Index i = 0; i < rows_; ++i) entries[i] = (*this)(i, i);
  return entries;
}

bool Matrix::is_diagonal() const {
  for (Index i = 0; i < rows_; ++i) {
    for (Index j = 0; j < columns_; ++j) {
      if (i != j && (*this)(i, j) != 0) return false;
    }
  }
  return true;
}

bool Matrix::is_finite() const { return all_finite(values_); }

Matrix operator+(Matrix a, const Matrix& b) {
  std::ranges::transform(a.values(), b.values(), a.values().begin(), std::plus{});
  return a;
}

Matrix operator-(Matrix a, const Matrix& b) {
  std::ranges::transform(a.values(), b.values(), a.values().begin(), std::minus{});
  return a;
}

Matrix operator*(double factor, Matrix a) {
  for (double& value : a.values()) value *= factor;
  return a;
}

Matrix side_by_side(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.columns() + right.columns());
  both.set_block(0, 0, left);
  both.set_block(0, left.columns(), right);
  return both;
}

Matrix repeat_column(std::span<const double> column, Index count) {
  Matrix result(std::ssize(column), count);
  for (Index i = 0; i < result.rows(); ++i) std::ranges::fill(result.row(i), column[i]);
  return result;
}

Matrix congruence(const Matrix& a, const Matrix& b) {
  Matrix product = a * (a * b).transposed();
  for (Index i = 0; i < product.rows(); ++i) {
    for (Index j = 0; j < i; ++j)
      product(i, j) = product(j, i) = 0.5 * (product(i, j) + product(j, i));
  }
  return product;
}

}  // namespace ddf

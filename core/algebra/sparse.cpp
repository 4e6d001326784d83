#include "core/algebra/sparse.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>

#include "core/base/error.hpp"

namespace ddf {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

Sparse lower_triangle(const SparseMatrix& covariance, Index size) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [row, column, value] : covariance) {
    if (!std::isfinite(value)) throw BlowUp("a covariance is not finite");
    if (column <= row) entries.emplace_back(row, column, value);
  }
  for (int i = 0; i < size; ++i) entries.emplace_back(i, i, 0.0);
  Sparse lower(size, size);
  lower.setFromTriplets(entries.begin(), entries.end());
  return lower;
}

}  // namespace

Matrix solve_regularised(const SparseMatrix& covariance, const Matrix& b) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Sparse lower = lower_triangle(covariance, b.rows());
  const Eigen::VectorXd variances = lower.diagonal();
  const Eigen::VectorXd floors = 1e-6 * variances.array().abs() + 1e-30;
  Eigen::SimplicialLDLT<Sparse> factors;
  factors.analyzePattern(lower);
  const Eigen::VectorXd least_pivots = factors.permutationP() * (floors / 2);
  for (double added = 0;; added = std::max(1.0, 10 * added)) {
    if (!std::isfinite(added)) throw BlowUp("a covariance is far from positive definite");
    lower.diagonal() = variances + added * floors;
    factors.factorize(lower);
    if (factors.info() == Eigen::Success &&
        (factors.vectorD().array() >= least_pivots.array()).all())
      break;
  }
  const Eigen::MatrixXd given = Eigen::Map<const Rows>(b.values().data(), b.rows(), b.columns());
  const Eigen::MatrixXd solution = factors.solve(given);
  Matrix result(b.rows(), b.columns());
  Eigen::Map<Rows>(result.values().data(), b.rows(), b.columns()) = solution;
  return result;
}

}  // namespace ddf

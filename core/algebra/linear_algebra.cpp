// The parts of core/algebra/matrix.hpp and core/algebra/decompositions.hpp that need Eigen.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <unsupported/Eigen/MatrixFunctions>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/matrix.hpp"
#include "core/base/error.hpp"

namespace ddf {
namespace {

using Dense = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Map<const Dense> view(const Matrix& a) { return {a.values().data(), a.rows(), a.columns()}; }
Eigen::Map<Dense> edit(Matrix& a) { return {a.values().data(), a.rows(), a.columns()}; }

/// Jacobians of lattices and selections of coordinates have a few entries in each row.
bool is_sparse(const Matrix& a) {
  return 4 * std::ranges::count(a.values(), 0.0) >= 3 * std::ssize(a.values());
}

/// Whether every coordinate keeps a part of its variance that the others do not explain, beyond
/// what rounding the samples to float leaves.
bool is_regular(const Cholesky& cholesky, std::span<const double> floors) {
  for (Index i = 0; i < std::ssize(floors); ++i) {
    if (std::pow(cholesky.factor()(i, i), 2) < floors[i] / 2) return false;
  }
  return true;
}

}  // namespace

Matrix operator*(const Matrix& a, const Matrix& b) {
  Matrix product(a.rows(), b.columns());
  if (!is_sparse(a)) {
    edit(product).noalias() = view(a) * view(b);
    return product;
  }
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index k = 0; k < a.columns(); ++k) {
      if (a(i, k) != 0) edit(product).row(i) += a(i, k) * view(b).row(k);
    }
  }
  return product;
}

Matrix exponential(const Matrix& a) {
  Matrix result(a.rows(), a.columns());
  edit(result) = Dense(view(a)).exp();
  return result;
}

std::optional<Cholesky> Cholesky::of(const Matrix& symmetric) {
  if (!symmetric.is_finite()) return std::nullopt;
  if (symmetric.is_diagonal()) {
    std::vector<double> pivots = symmetric.diagonal_entries();
    if (std::ranges::any_of(pivots, [](double pivot) { return pivot <= 0; })) return std::nullopt;
    for (double& pivot : pivots) pivot = std::sqrt(pivot);
    return Cholesky(Matrix::diagonal(pivots));
  }
  const Eigen::LLT<Dense> decomposition(view(symmetric));
  if (decomposition.info() != Eigen::Success) return std::nullopt;
  Matrix factor(symmetric.rows(), symmetric.columns());
  edit(factor) = decomposition.matrixL();
  return Cholesky(std::move(factor));
}

std::optional<Cholesky> Cholesky::of_factor(Matrix lower) {
  if (lower.rows() != lower.columns()) return std::nullopt;
  for (Index k = 0; k < lower.columns(); ++k) {
    if (lower(k, k) < 0) edit(lower).col(k) *= -1;
  }
  return Cholesky(std::move(lower));
}

Matrix Cholesky::whiten(const Matrix& b) const {
  Matrix result = b;
  if (factor_.is_diagonal()) {
    for (Index i = 0; i < b.rows(); ++i) edit(result).row(i) /= factor_(i, i);
  } else {
    view(factor_).triangularView<Eigen::Lower>().solveInPlace(edit(result));
  }
  return result;
}

Matrix Cholesky::solve(const Matrix& b) const {
  Matrix result = whiten(b);
  view(factor_).transpose().triangularView<Eigen::Upper>().solveInPlace(edit(result));
  return result;
}

double Cholesky::log_peak() const {
  return -0.5 * static_cast<double>(factor_.rows()) * std::log(2 * std::numbers::pi) -
         log_determinant(factor_);
}

std::vector<double> Cholesky::log_densities(const Matrix& deviations) const {
  const Matrix white = whiten(deviations);
  std::vector<double> result(white.columns(), log_peak());
  for (Index i = 0; i < white.rows(); ++i) {
    for (Index j = 0; j < white.columns(); ++j) result[j] -= 0.5 * white(i, j) * white(i, j);
  }
  return result;
}

// Eigen's LDLT pivots, which would lose the triangle that the back ends sample with.
std::optional<Matrix> semidefinite_factor(const Matrix& covariance) {
  constexpr double kRounding = 1e-10;
  if (const auto regular = Cholesky::of(covariance)) return regular->factor();
  const Index d = covariance.rows();
  Matrix factor(d, d);
  const auto unexplained = [&](Index i, Index j) {
    double rest = covariance(i, j);
    for (Index k = 0; k < j; ++k) rest -= factor(i, k) * factor(j, k);
    return rest;
  };
  const bool diagonal = covariance.is_diagonal();
  for (Index j = 0; j < d; ++j) {
    const double pivot = unexplained(j, j);
    if (!(pivot >= -kRounding * covariance(j, j))) return std::nullopt;
    const bool flat = pivot <= kRounding * covariance(j, j);
    if (!flat) factor(j, j) = std::sqrt(pivot);
    for (Index i = j + 1; i < d && !diagonal; ++i) {
      const double rest = unexplained(i, j);
      if (flat && rest * rest > kRounding * covariance(i, i) * covariance(j, j))
        return std::nullopt;
      if (!flat) factor(i, j) = rest / factor(j, j);
    }
  }
  return factor;
}

Matrix nearest_factor(const Matrix& covariance) {
  if (std::optional<Matrix> exact = semidefinite_factor(covariance)) return *exact;
  std::vector<double> variances = covariance.diagonal_entries();
  for (double& variance : variances) variance = std::max(variance, 0.0);
  for (const double added : {1e-9, 1e-6, 1e-3}) {
    if (auto factor = semidefinite_factor(covariance + added * Matrix::diagonal(variances)))
      return *factor;
  }
  for (double& variance : variances) variance = std::sqrt(variance);
  return Matrix::diagonal(variances);
}

Matrix triangular_root(const Matrix& wide) {
  const Eigen::HouseholderQR<Dense> qr(view(wide).transpose());
  Matrix lower(wide.rows(), wide.rows());
  edit(lower) = qr.matrixQR().topRows(wide.rows()).transpose().triangularView<Eigen::Lower>();
  return lower;
}

double log_determinant(const Matrix& triangle) {
  return view(triangle).diagonal().array().abs().log().sum();
}

std::vector<double> deviations_of(const Matrix& covariance) {
  std::vector<double> deviations = covariance.diagonal_entries();
  for (double& value : deviations) value = std::sqrt(std::abs(value));
  return deviations;
}

Orthonormalized orthonormalize(Matrix rows, std::span<const double> negligible,
                               std::size_t passes) {
  Eigen::Map<Dense> all = edit(rows);
  Matrix lower(rows.rows(), rows.rows());
  std::vector<int> pivots;
  for (int i = 0; i < rows.rows(); ++i) {
    for (std::size_t n = 0; n < passes * pivots.size(); ++n) {
      const int j = pivots[n % pivots.size()];
      const double overlap = all.row(i).dot(all.row(j));
      all.row(i) -= overlap * all.row(j);
      lower(i, j) += overlap;
    }
    lower(i, i) = all.row(i).norm();
    if (!(lower(i, i) > negligible[i])) continue;
    all.row(i) /= lower(i, i);
    pivots.push_back(i);
  }
  return {lower.pick_columns(pivots), rows.pick_rows(pivots), pivots};
}

Matrix solve_lower(const Matrix& lower, const Matrix& b) {
  Matrix result = b;
  for (Index i = 0; i < b.rows(); ++i) {
    for (Index k = 0; k < i; ++k) edit(result).row(i) -= lower(i, k) * view(result).row(k);
    edit(result).row(i) *= lower(i, i) == 0 ? 0 : 1 / lower(i, i);
  }
  return result;
}

Spectrum spectrum_of(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Dense> solver(view(symmetric));
  Spectrum result{{solver.eigenvalues().begin(), solver.eigenvalues().end()},
                  Matrix(symmetric.rows(), symmetric.rows())};
  edit(result.vectors) = solver.eigenvectors();
  return result;
}

RegularCholesky regular_cholesky(const Matrix& covariance, std::span<const double> centre) {
  if (!covariance.is_finite()) throw BlowUp("a covariance is not finite");
  std::vector<double> floors = covariance.diagonal_entries();
  for (Index i = 0; i < covariance.rows(); ++i) {
    floors[i] = 1e-6 * std::abs(floors[i]) + 1e-14 * centre[i] * centre[i] + 1e-30;
  }
  for (double added = 0;; added = std::max(1.0, 10 * added)) {
    const auto cholesky = Cholesky::of(covariance + added * Matrix::diagonal(floors));
    if (cholesky && is_regular(*cholesky, floors)) return {*cholesky, added > 0};
    if (!std::isfinite(added)) throw BlowUp("a covariance is far from positive definite");
  }
}

}  // namespace ddf

// Triangular and spectral decompositions of small matrices, and what is read off them.
#pragma once

#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

/// A lower triangle L with L Lᵀ = wide · wideᵀ, by a QR decomposition, which never forms that
/// product. `wide` must have no more rows than columns. The columns of L may have either sign.
Matrix triangular_root(const Matrix& wide);

/// log |det| of a triangular matrix.
double log_determinant(const Matrix& triangle);

/// L⁻¹ b for a lower triangle L. A row whose pivot is zero gets zeros.
Matrix solve_lower(const Matrix& lower, const Matrix& b);

/// A symmetric matrix as vectors · diag(values) · vectorsᵀ, with rising values.
struct Spectrum {
  std::vector<double> values;
  Matrix vectors;
};
Spectrum spectrum_of(const Matrix& symmetric);

/// The standard deviations of a covariance. Rounding may have left a zero variance slightly
/// negative.
std::vector<double> deviations_of(const Matrix& covariance);

/// The modified Gram–Schmidt process: rows = lower · basis, where the basis has orthonormal rows.
struct Orthonormalized {
  Matrix lower, basis;
  std::vector<int> pivots;  ///< For each row of the basis, the given row that it came from.
};
/// A row joins the basis only if the earlier ones leave more than its entry of `negligible` of it.
/// One pass gives an accurate `lower`, and a second makes the basis orthogonal to within rounding.
Orthonormalized orthonormalize(Matrix rows, std::span<const double> negligible, std::size_t passes);

}  // namespace ddf

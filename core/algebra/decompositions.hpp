// The decompositions that only smoothing and fitting need.
#pragma once

#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

/// A matrix with no more rows than columns, as [lower 0] · Θᵀ for an orthogonal Θ.
struct Triangularized {
  Matrix lower;
  Matrix rotation;  ///< The first rows of Θ.
};
Triangularized triangularize(const Matrix& wide, Index rotation_rows);

/// L⁻¹ b for a lower triangle L. A row whose pivot is zero gets zeros.
Matrix solve_lower(const Matrix& lower, const Matrix& b);

/// A symmetric matrix as vectors · diag(values) · vectorsᵀ, with rising values.
struct Spectrum {
  std::vector<double> values;
  Matrix vectors;
};
Spectrum spectrum_of(const Matrix& symmetric);

}  // namespace ddf

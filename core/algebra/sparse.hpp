// Matrices of which most entries are zero.
#pragma once

#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

struct SparseEntry {
  int row = 0, column = 0;
  double value = 0;
};

/// The entries that are not zero, in any order. No position may come twice.
using SparseMatrix = std::vector<SparseEntry>;

/// covariance⁻¹ b, with as little added to the diagonal as regular_cholesky would add. Throws a
/// BlowUp if the covariance is not finite.
Matrix solve_regularised(const SparseMatrix& covariance, const Matrix& b);

}  // namespace ddf

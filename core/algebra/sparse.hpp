// Matrices of which most entries are zero.
#pragma once

#include <vector>

#include "core/algebra/matrix.hpp"

namespace ddf {

struct SparseEntry {
  int row = 0, column = 0;
  double value = 0;
};

/// Each place at most once, in any order.
using SparseMatrix = std::vector<SparseEntry>;

/// covariance⁻¹ b, with as little added to the diagonal as regular_cholesky would add. Throws as
/// that does.
Matrix solve_regularised(const SparseMatrix& covariance, const Matrix& b);

}  // namespace ddf

#include "core/algebra/covariance_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf {

CovarianceMatrix::CovarianceMatrix(Matrix full) : variances_(full.diagonal_entries()) {
  if (!full.is_diagonal()) full_ = std::move(full);
}

CovarianceMatrix CovarianceMatrix::diagonal(std::vector<double> variances) {
  CovarianceMatrix result;
  result.variances_ = std::move(variances);
  return result;
}

CovarianceMatrix CovarianceMatrix::marginal(std::span<const int> kept) const {
  if (!is_diagonal()) return full_.pick_rows(kept).pick_columns(kept);
  std::vector<double> variances;
  variances.reserve(kept.size());
  for (const int i : kept) variances.push_back(variances_[i]);
  return diagonal(std::move(variances));
}

Matrix CovarianceMatrix::root_times(Matrix columns) const {
  if (!is_diagonal()) return nearest_factor(full_) * columns;
  for (Index i = 0; i < rows(); ++i) {
    const double deviation = std::sqrt(std::max(variances_[i], 0.0));
    for (Index j = 0; j < columns.columns(); ++j) columns(i, j) *= deviation;
  }
  return columns;
}

}  // namespace ddf

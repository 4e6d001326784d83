// The analysis's matrices by Eigen, on the observations that are present alone.
#include <algorithm>
#include <cmath>

#include "core/algebra/matrix.hpp"
#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

Matrix matrix_of(const TaperedCovariance& given, Index rows, Index columns) {
  Matrix result(rows, columns, {given.values, static_cast<std::size_t>(rows * columns)});
  for (Index at = 0; given.taper != nullptr && at < rows * columns; ++at)
    result.values()[at] *= given.taper[at];
  return given.factor * result;
}

/// With the identity in place of each missing observation.
struct Innovations {
  Matrix values, covariance, selection;

  explicit Innovations(const FactorInnovations& op)
      : values(op.observed, 1), selection(op.observed, op.observed) {
    const Index m = op.observed;
    for (Index j = 0; j < m; ++j) {
      if (std::isnan(op.observations[j])) continue;
      values(j, 0) = op.observations[j] - op.expected[j];
      selection(j, j) = 1;
    }
    covariance =
        selection * (matrix_of(op.spread, m, m) + matrix_of({op.noise}, m, m)) * selection +
        (Matrix::identity(m) - selection);
  }
};

}  // namespace

void execute(const FactorInnovations& op) {
  const Index m = op.observed;
  const Innovations given(op);
  std::ranges::copy(given.values.values(), op.report);
  std::ranges::copy(given.covariance.diagonal_entries(), op.report + m);
  const auto cholesky = Cholesky::of(given.covariance);
  op.report[2 * m] = NAN;
  if (!cholesky) return;
  std::ranges::copy(cholesky->factor().values(), op.factor);
  std::ranges::copy(cholesky->whiten(given.values).values(), op.factor + m * m);
  const auto missing =
      static_cast<double>(std::ranges::count(given.selection.diagonal_entries(), 0.0));
  op.report[2 * m] = cholesky->log_densities(given.values).front() -
                     missing * Cholesky::of(Matrix::identity(1))->log_peak();
}

void execute(const KalmanGain& op) {
  const Index m = op.innovations.observed;
  const Innovations given(op.innovations);
  const Matrix gain = Cholesky::of(given.covariance)
                          ->solve(given.selection * matrix_of(op.cross, m, op.states))
                          .transposed();
  const Matrix shift = gain * given.values;
  for (Index i = 0; i < op.states; ++i) {
    op.bias[i] = static_cast<float>(shift(i, 0) + (1.0 - op.inflation) * op.means[i]);
    for (Index j = 0; j < m; ++j)
      op.matrix[i * m + j] = static_cast<float>(-op.inflation * gain(i, j));
  }
}

}  // namespace ddf::reference

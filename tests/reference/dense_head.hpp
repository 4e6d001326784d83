#pragma once

#include <algorithm>
#include <cmath>

#include "core/algebra/matrix.hpp"
#include "tests/reference/reference.hpp"

namespace ddf::reference {

inline Vector log_softmax(Vector logs) {
  const double most = std::ranges::max(logs);
  double sum = 0;
  for (const double value : logs) sum += std::exp(value - most);
  for (double& value : logs) value -= most + std::log(sum);
  return logs;
}

/// One sequence's head, [rows][cells]. It follows the description of the rows, not their offsets.
struct DenseHead {
  MixtureShape shape;
  Vector values;

  Index at(Index row, Index cell) const { return row * shape.cells + cell; }
  Index in_block(Index block, Index i) const {
    return at(shape.components + block * shape.sites + i % shape.sites, i / shape.sites);
  }
  Index mean(Index c, Index i) const { return in_block(c, i); }
  Index sharpness(Index c, Index i) const { return in_block(shape.components + c, i); }
  Index coupling(Index c, Index i, Index j) const {
    return in_block(Index{2} * shape.components + c * shape.band + j, i);
  }
  Index forecast(Index j) const {
    return at(shape.head_rows() - shape.sensors + j % shape.sensors, j / shape.sensors);
  }

  /// Calls visit(i, j, the coupled site).
  template <class Visit>
  void for_couplings(const Visit& visit) const {
    const int d = shape.states();
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < shape.band && (shape.cells > 1 || j < i); ++j)
        visit(i, j, (i - 1 - j + d) % d);
    }
  }

  Vector log_weights() const {
    Vector logits(shape.components);
    for (Index e = 0; e < at(shape.components, 0); ++e) logits[e / shape.cells] += values[e];
    return log_softmax(logits);
  }

  Matrix means(int c) const {
    Matrix result(shape.states(), 1);
    for (int i = 0; i < shape.states(); ++i) result(i, 0) = values[mean(c, i)];
    return result;
  }

  Matrix factor(int c) const {
    Matrix u(shape.states(), shape.states());
    for (int i = 0; i < shape.states(); ++i) u(i, i) = std::exp(values[sharpness(c, i)]);
    for_couplings(
        [&](int i, int j, int other) { u(i, other) = -u(i, i) * values[coupling(c, i, j)]; });
    return u;
  }

  Matrix covariance(int c) const {
    const Matrix u = factor(c);
    return regular_cholesky(u.transposed() * u, Vector(u.rows()))
        .cholesky.solve(Matrix::identity(u.rows()));
  }
};

}  // namespace ddf::reference

#include "models/linear_step.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf {
namespace {

/// How often to halve a duration for the drift to act gently over what is left.
int halvings(const Matrix& drift, double duration) {
  double norm = 0;
  for (const double entry : drift.values()) norm += entry * entry;
  int exponent = 0;
  std::frexp(std::sqrt(norm) * duration, &exponent);
  return std::max(exponent, 0);
}

/// A power of two that brings the matrix to order one.
double magnitude_of(const Matrix& matrix) {
  double largest = 0;
  for (const double entry : matrix.values()) largest = std::max(largest, std::abs(entry));
  return largest > 0 && std::isfinite(largest) ? std::ldexp(1, std::ilogb(largest)) : 1;
}

}  // namespace

LinearStep LinearStep::then(const LinearStep& later) const {
  return {later.matrix * matrix, later.matrix * offset + later.offset,
          congruence(later.matrix, noise) + later.noise};
}

// Van Loan's block exponential holds e^(−A t), which overflows across a long gap. So it covers a
// short step, and that step is composed with itself. The result is linear in the forcing and the
// noise, so they enter at order one whatever their units.
LinearStep solve_linear(const Matrix& drift, const Matrix& forcing, const Matrix& diffusivity,
                        double duration) {
  const Index d = drift.rows();
  const int doublings = halvings(drift, duration);
  const double h = std::ldexp(duration, -doublings);
  const double push = magnitude_of(h * forcing);
  const double spread = magnitude_of(h * diffusivity);
  Matrix blocks(2 * d + forcing.columns(), 2 * d + forcing.columns());
  blocks.set_block(0, 0, h * drift);
  blocks.set_block(0, d, h / spread * diffusivity);
  blocks.set_block(0, 2 * d, h / push * forcing);
  blocks.set_block(d, d, -h * drift.transposed());
  const Matrix power = exponential(blocks);
  LinearStep step{power.block(0, 0, d, d), push * power.block(0, 2 * d, d, forcing.columns())};
  step.noise =
      congruence(Matrix::identity(d), spread * power.block(0, d, d, d) * step.matrix.transposed());
  for (int i = 0; i < doublings; ++i) step = step.then(step);
  return step;
}

std::pair<Matrix, Matrix> forcing_weights(const Matrix& drift, double step) {
  const Index d = drift.rows();
  Matrix blocks(3 * d, 3 * d);
  blocks.set_block(0, 0, step * drift);
  blocks.set_block(0, d, Matrix::identity(d));
  blocks.set_block(d, 2 * d, Matrix::identity(d));
  const Matrix power = exponential(blocks);
  return {step * power.block(0, d, d, d), step * power.block(0, 2 * d, d, d)};
}

}  // namespace ddf

// Exact steps of linear equations with constant coefficients.
#pragma once

#include <utility>
#include "core/algebra/matrix.hpp"

namespace ddf {

/// The law N(matrix · x + offset, noise) of the state that follows x.
struct LinearStep {
  Matrix matrix, offset, noise;

  static LinearStep identity(Index d) { return {Matrix::identity(d), Matrix(d, 1), Matrix(d, d)}; }
  /// This step followed by another.
  LinearStep then(const LinearStep& later) const;
};

/// The step of dx = (drift · x + forcing) dt + σ dB, where the diffusivity is σσᵀ. The forcing may
/// have several columns, and the offset then has as many.
LinearStep solve_linear(const Matrix& drift, const Matrix& forcing, const Matrix& diffusivity,
                        double duration);

/// hφ₁(hA) and hφ₂(hA), which integrate a constant and a linear forcing over a step h.
std::pair<Matrix, Matrix> forcing_weights(const Matrix& drift, double step);

}  // namespace ddf

// Kalman's two steps for a few states and sensors. At these sizes the arithmetic takes less time
// than allocating its temporaries, so those live on the stack.
#pragma once

#include <optional>
#include <span>

#include "core/algebra/matrix.hpp"

namespace ddf::small {

/// Each number of states has its own code. Beyond these, general products do about as well.
constexpr Index kMostStates = 12;
constexpr Index kMostSensors = 32;

/// mean ← matrix · mean + offset.
void move_mean(const Matrix& matrix, const Matrix& offset, Matrix& mean);

/// covariance ← matrix · covariance · matrixᵀ + noise.
void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance);

/// As its namesake in gaussian.hpp.
bool is_collinear(const Matrix& covariance, double limit);

struct Observed {
  const Matrix& sensor;                 ///< Of all observations.
  const Matrix& noise;                  ///< The same.
  std::span<const int> rows;            ///< Those that are present.
  std::span<const double> innovations;  ///< As `rows`.
};

/// Returns the log-likelihood, and writes the variance of each innovation. If their covariance has
/// no inverse it returns nothing, and leaves the Gaussian as it was.
std::optional<double> condition(const Observed& observed, Matrix& mean, Matrix& covariance,
                                std::span<double> variances);

}  // namespace ddf::small

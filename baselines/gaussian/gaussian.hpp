// Kalman's two steps on a covariance, and the density and the draws of a Gaussian.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/random_draws.hpp"
#include "models/linear_step.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Gaussians that share one covariance, as those of a linear filter do whatever values it observes.
struct Belief {
  Matrix means;  ///< A column for each sequence.
  Matrix covariance;
};

/// Up to so many states and sensors, the steps below run code that is compiled for their size.
constexpr Index kMostSmallStates = 12;
constexpr Index kMostSmallSensors = 32;

/// The forecast step.
void apply(const LinearStep& step, Belief& belief);

void move_means(const LinearStep& step, Matrix& means);

/// covariance ← matrix · covariance · matrixᵀ + noise.
void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance);

/// Whether the earlier states leave under 1 / limit of some state's variance unexplained, or the
/// covariance is not finite. States without any variance do not count.
bool is_collinear(const Matrix& covariance, double limit);

struct Conditioned {
  std::vector<double> log_likelihoods;  ///< There is one for each sequence.
  std::vector<double> variances;        ///< The variance of each innovation.
};

/// Conditions on innovations, a column for each sequence, that are `sensor` times the error of
/// the state plus noise. Nothing if their covariance has no inverse.
std::optional<Conditioned> condition(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                     const Matrix& innovations);

/// Conditions one sequence, on some `rows` of the sensor and of its noise. Returns the
/// log-likelihood, and writes the variance of each innovation.
std::optional<double> condition_on_rows(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                        std::span<const int> rows, const Matrix& innovations,
                                        std::vector<double>& variances);

/// The log-density at points [count][d].
std::vector<double> gaussian_log_density(const Cholesky& covariance, std::span<const double> mean,
                                         std::span<const double> points);

/// Returns draws [count][d] from the Gaussian.
std::vector<double> sample_gaussian(const Cholesky& covariance, std::span<const double> mean,
                                    const Stream& stream, Index count);

}  // namespace ddf

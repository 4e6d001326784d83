// Exact operations on Gaussians. A Belief can hold many means that share one covariance, since
// the covariance of a linear filter does not depend on the observed values.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/philox.hpp"
#include "models/linear_step.hpp"
#include "models/problem.hpp"

namespace ddf {

struct Belief {
  Matrix means;  ///< A column for each sequence.
  Matrix covariance;
};

void apply(const LinearStep& step, Belief& belief);

void move_means(const LinearStep& step, Matrix& means);

/// covariance ← matrix · covariance · matrixᵀ + noise.
void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance);

/// Whether the earlier states leave under 1 / limit of some state's variance unexplained, or the
/// covariance is not finite. States without any variance do not count.
bool is_collinear(const Matrix& covariance, double limit);

/// An exact observation leaves a variance of zero, on either side of which rounding may fall.
std::vector<double> deviations_of(const Matrix& covariance);

struct Conditioned {
  std::vector<double> log_likelihoods;  ///< For each sequence.
  std::vector<double> variances;        ///< Of each innovation.
};

/// Conditions on innovations, a column for each sequence, that are `sensor` times the error of
/// the state plus noise. Nothing if their covariance has no inverse.
std::optional<Conditioned> condition(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                     const Matrix& innovations);

/// The same for one sequence, on those `rows` of the sensor and its noise. Returns the
/// log-likelihood, and writes the variance of each innovation.
std::optional<double> condition_on_rows(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                        std::span<const int> rows, const Matrix& innovations,
                                        std::vector<double>& variances);

/// At points [count][d].
std::vector<double> gaussian_log_density(const Cholesky& covariance, std::span<const double> mean,
                                         std::span<const double> points);

/// Draws [count][d].
std::vector<double> sample_gaussian(const Cholesky& covariance, std::span<const double> mean,
                                    const Stream& stream, Index count);

/// [d][count] of standard normal numbers.
Matrix standard_normals(const Stream& stream, Index d, Index count);

}  // namespace ddf

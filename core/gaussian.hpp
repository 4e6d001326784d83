// Gaussian distributions and their mixtures.
#pragma once

#include <vector>

#include "core/algebra/covariance_matrix.hpp"
#include "core/algebra/matrix.hpp"

namespace ddf {

struct Gaussian {
  std::vector<double> mean;
  CovarianceMatrix covariance;
  double weight = 1;  ///< Its share of a mixture.
};

/// A mixture of Gaussians, whose weights sum to one.
using Mixture = std::vector<Gaussian>;

/// The Gaussian with the mixture's mean and covariance.
Gaussian match_moments(const Mixture& mixture);

std::vector<double> square_roots(std::vector<double> variances);

/// The difference of two angles, within half a period of zero. A period of zero means no angle.
double wrapped(double difference, double period);

}  // namespace ddf

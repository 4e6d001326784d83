// The analysis of the ensemble transform Kalman filter, and its random rotation. Both are given as
// the lists of directions that the operation StretchMembers takes. N is the number of members.
#pragma once

#include <vector>

#include "core/algebra/matrix.hpp"
#include "core/base/philox.hpp"

namespace ddf {

struct EnsembleTransform {
  std::vector<double> directions;  ///< They leave out the factor √β.
  double beta = 1;                 ///< The adaptive inflation of the covariance.
  double freedom = 0;  ///< The trace of H K: how many directions the observations in effect fix.
  /// The log-likelihood of the innovations, less that of zeros under the noise alone.
  double log_likelihood = 0;
};

/// The symmetric transform, from the whitened anomalies [m][N] and innovations [m][1] of the
/// predicted observations. `confidence` is as in LocalAnalysis.
EnsembleTransform find_transform(const Matrix& anomalies, const Matrix& innovations,
                                 double confidence);

/// N − 1 reflections whose product is uniform among the orthogonal maps that keep the members'
/// mean.
std::vector<double> random_rotation(const Stream& stream, Index members);

}  // namespace ddf

// The small matrices of an ensemble Kalman analysis, in double. They stay in the back end, so that
// an analysis need not wait for the host. m is the number of sensors.
#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace ddf {

/// Covariances of an ensemble, each of which counts as factor · value · taper.
struct TaperedCovariance {
  const double* values = nullptr;
  const double* taper = nullptr;  ///< Laid out as the values; or null for ones
  double factor = 1;

  DDF_HD double operator[](Index at) const {
    return factor * values[at] * (taper == nullptr ? 1 : taper[at]);
  }
};

/// Factors the covariance of the innovations, S = spread + noise = L Lᵀ. A missing observation has
/// an innovation of zero, and the identity's row and column.
struct FactorInnovations {
  int observed = 1;
  TaperedCovariance spread;              ///< [m][m]
  const double* noise = nullptr;         ///< [m][m]
  const double* observations = nullptr;  ///< [m], NaN where missing
  const double* expected = nullptr;      ///< [m]
  /// [m + 1][m]: L with zeros above its diagonal, and then L⁻¹ of the innovations.
  double* factor = nullptr;
  /// [2 m + 1]: the innovations, the diagonal of S, and the log-density of those that are present.
  /// That is NaN unless S is positive definite.
  double* report = nullptr;

  DDF_HD bool has(int j) const { return !std::isnan(observations[j]); }
  /// The lower triangle of S, with the innovations as its row m.
  DDF_HD double entry(int row, int column) const {
    if (column > row) return 0;
    if (row == observed) return has(column) ? observations[column] - expected[column] : 0;
    if (!has(row) || !has(column)) return row == column ? 1 : 0;
    const Index at = Index{row} * observed + column;
    return spread[at] + noise[at];
  }
  DDF_HD static double root(double pivot) { return pivot > 0 ? std::sqrt(pivot) : NAN; }
  /// Observation j's term of the log-density, once the factor is there.
  DDF_HD double log_density(int j) const {
    constexpr double kLogRootTwoPi = 0.9189385332046727;
    const double white = factor[Index{observed} * observed + j];
    return has(j) ? -white * white / 2 - std::log(factor[Index{j} * observed + j]) - kLogRootTwoPi
                  : 0;
  }
};

/// With the gain K = crossᵀ S⁻¹ and the innovations e, the AffineMap that analyses the members and
/// inflates them about their new mean. It has `inflation` as its `keep`, and their centred
/// perturbed observations as its input:
///
///   matrix = −inflation · K,   bias = K e + (1 − inflation) · means
struct KalmanGain {
  int states = 1;
  FactorInnovations innovations;  ///< It must have been run.
  TaperedCovariance cross;        ///< [m][d]
  const double* means = nullptr;  ///< [d]
  float inflation = 1;
  float* matrix = nullptr;  ///< [d][m]
  float* bias = nullptr;    ///< [d]
};

}  // namespace ddf

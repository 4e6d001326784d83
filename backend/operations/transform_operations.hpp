// Square-root analyses, which recombine an ensemble's members, and the noise of guided particles.
// N is the number of members. A row's anomalies x are its values less their mean.
#pragma once

#include <cmath>
#include <cstdint>

#include "backend/operations/ensemble_operations.hpp"

namespace ddf {

/// An ensemble transform along one of a set of orthogonal directions s among the members. They are
/// combinations of the predicted observations' anomalies, whitened and over √(N − 1). With the
/// forecast's covariance times β, the analysis is
///
///   mean += shift · (x·s) / √(N − 1),   x += stretch · (x·s) s,   and at last x ·= √β
struct TransformDirection {
  /// The rounds of the fixed-point iteration for the inflation β, which rises from one.
  static constexpr int kRounds = 8;
  static constexpr double kMostInflation = 100;

  double square = 0;      ///< |s|²
  double innovation = 0;  ///< The same combination of the whitened innovations.

  DDF_HD double shift(double beta) const { return beta * innovation / (1 + beta * square); }
  DDF_HD double stretch(double beta) const {
    const double root = std::sqrt(1 + beta * square);
    return -beta / (root * (1 + root));
  }
  /// The mean's move as a squared distance in the members' deviations.
  DDF_HD double distance(double beta) const { return square * shift(beta) * shift(beta); }
  /// The likeliest β after a move of that distance, if the forecast's covariance is as sure as one
  /// from so many members (Bocquet 2011).
  DDF_HD static double next_beta(double distance, double members) {
    return distance < (kMostInflation - 1) * members ? 1 + distance / members : kMostInflation;
  }
};

/// The observations that each row reads.
struct Neighbours {
  int most = 1;
  const std::int32_t* sensors = nullptr;  ///< [most][rows]
  const float* weights = nullptr;         ///< [most][rows], on their precisions; zero for none
};

/// The symmetric transform of Hunt, Kostelich and Szunyogh (2007), with one of its own for each
/// row.
struct LocalAnalysis {
  int rows = 1;
  int members = 2;
  Neighbours neighbours;
  CentredRows predicted;                 ///< [observed][N]
  const double* observations = nullptr;  ///< [observed], NaN where missing
  const double* variances = nullptr;     ///< [observed], of their noise
  double confidence = 0;         ///< The `members` that next_beta is given, or zero for β = 1.
  const float* input = nullptr;  ///< [rows][N]
  float* output = nullptr;       ///< May be the input.
  double* betas = nullptr;       ///< [rows], or null
};

/// For each direction v in turn, mean += shift · (x·v) and x += stretch · (x·v) v. Then x is
/// multiplied by the inflation.
struct StretchMembers {
  int rows = 1;
  int members = 2;
  int count = 0;                       ///< The number of directions, which may be zero.
  const double* directions = nullptr;  ///< [count][N + 2]: v, its stretch and its shift
  double inflation = 1;
  float* values = nullptr;  ///< [rows][N]
};

/// The noise of one substep, in deviations, from a proposal that is drawn towards an observation:
///
///   ξ = offset + gain · (x − centre) + factor · z,   for standard normal z
///
/// A share of the particles keep ξ = z, which bounds the weights whatever the proposal misses.
struct ProposeNoise {
  static constexpr float kFreeShare = 0.1F;
  static constexpr float kFreeBelow =
      -1.2815516F;  ///< The kFreeShare quantile of a standard normal.
  Index samples = 0;
  int dimension = 1;
  int channels = 1;
  const float* states = nullptr;   ///< [d][samples]
  const float* centre = nullptr;   ///< [d]
  const float* rows = nullptr;     ///< [channels][1 + d + channels]: offset, gain, lower factor
  const float* choices = nullptr;  ///< [samples], standard normal, the same for all substeps
  float* noise = nullptr;          ///< [channels][samples]; z becomes ξ
  float* log_ratios = nullptr;     ///< [samples], of the proposal to the model; added to
  /// [samples], or null before the last substep. The log of the ratio of the whole mixture of free
  /// and proposed paths is added to them.
  float* energies = nullptr;
};

}  // namespace ddf

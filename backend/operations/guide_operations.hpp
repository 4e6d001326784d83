// The guide of a mixture filter: an ensemble that the model moves and that follows the filter's own
// analyses. Its statistics are a first prediction, which the network reads and corrects.
//
// Members are [states][members][sequences]. A value that is NaN, or beyond ± kFarthest in
// standardised coordinates, has blown up. It counts as stand_in, so that the ensemble becomes as
// wide as the long-run spread of the model.
#pragma once

#include "backend/operations/mixture_operations.hpp"

namespace ddf {

/// The rows of a guide's summary, which is laid out as a head is. Each is a block of `sites` rows.
struct GuideRows {
  static constexpr float kFarthest = 30;
  enum Block : int {
    kMean,       ///< The mean, in standardised coordinates.
    kLogSpread,  ///< The log of the standard deviation, in those coordinates.
    kSkewness,
    kIncrement,  ///< What the latest analysis added to the mean, in forecast deviations.
    /// The regression of the site on its predecessors, each in its own deviations: −log of the
    /// deviation that is left, and then a block for each coefficient.
    kSharpness,
    kCouplings
  };

  /// A fixed pattern of ±1, from the top bit of a multiplicative hash.
  DDF_HD static float stand_in(int site, int member) {
    const auto product =
        static_cast<std::uint32_t>(site + 1) * static_cast<std::uint32_t>(member + 1);
    return product * 0x9E3779B9U >> 31 == 0 ? 1 : -1;
  }
  DDF_HD static int count(const MixtureShape& shape) {
    return (kCouplings + shape.band) * shape.sites;
  }
  DDF_HD static Index entry(const MixtureShape& shape, int block, int site) {
    return shape.site_entry(block * shape.sites, site);
  }
};

/// Writes the summary of each ensemble. A deviation is at least kLeastSpread, and all correlations
/// are shrunk by kShrinkage.
struct SummarizeMembers {
  static constexpr float kLeastSpread = 1e-5F;
  static constexpr float kShrinkage = 0.96F;
  MixtureShape shape;
  Index sequences = 1;
  int members = 2;
  const float* values = nullptr;
  Standardization scaling;            ///< [states]
  const float* increments = nullptr;  ///< [states][sequences]
  float* summary = nullptr;
};

/// Makes a head of one component from a summary and the network's corrections δ. These are laid out
/// as a head, with a further block of rows for the trust t = 1 + δ in the regression. With the
/// spreads σ,
///
///   mean = mean + σ δ,   sharpness = t · sharpness − log σ + δ,
///   coupling of i to j = (t · coupling + kCouplingUnit · δ) σᵢ / σⱼ
///
/// Logits and forecasts pass as they are.
struct CorrectSummary {
  static constexpr float kCouplingUnit = 0.25F;
  MixtureShape shape;
  Index sequences = 1;
  const float* summary = nullptr;
  const float* corrections = nullptr;
  float* head = nullptr;
};

/// Takes the gradient in CorrectSummary's head to that in its corrections.
struct CorrectSummaryBackward {
  MixtureShape shape;
  Index sequences = 1;
  const float* summary = nullptr;
  const float* head_gradient = nullptr;
  float* correction_gradient = nullptr;
};

/// Gives each member's standardised anomaly x less K diag(α) H x, for the update's gain K. The
/// factor α = 1 / (1 + √(1 − k)), with k = Σ weight² · variance up to one, is the one that would
/// make this a square root of the analysis for a single sensor (Whitaker and Hamill 2002).
struct AnalyseMembers {
  MixtureUpdate update;  ///< It must have one component, and have been run.
  int members = 2;
  const float* values = nullptr;
  Standardization scaling;
  const float* summary = nullptr;  ///< From SummarizeMembers on the values.
  float* anomalies = nullptr;      ///< Laid out as the values.
};

/// Turns those anomalies into members with exactly the analysis's means, and its deviations times
/// kInflation, at which an untrained filter keeps track. A trace of a fixed pattern is added first,
/// so that members that have collapsed onto one point separate again.
struct PlaceMembers {
  static constexpr float kInflation = 1.02F;
  static constexpr float kTrace = 1e-4F;  ///< The pattern's size, in deviations of the analysis.
  MixtureUpdate update;
  int members = 2;
  const float* pattern = nullptr;  ///< [states][members]
  Standardization scaling;
  const float* summary = nullptr;
  float* values = nullptr;
  float* increments = nullptr;  ///< [states][sequences]
  /// The summary with the analysis's mean, spread and increment in place of its own; or null.
  float* analysis = nullptr;
};

}  // namespace ddf

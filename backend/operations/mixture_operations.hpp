// The two ends of the mixture filter's network: what it reads, and the density that it gives.
//
// A state is a ring of cells, or a single cell. The network's arrays are [rows][cells][sequences].
#pragma once

#include <cstdint>

#include "backend/operations/layer_operations.hpp"

namespace ddf {

/// The head of the network is a Gaussian mixture over the standardised state x. With r = x − mean,
/// a component makes these independent and standard normal:
///
///   zᵢ = exp(sharpnessᵢ) · (rᵢ − Σⱼ couplingᵢⱼ rᵢ₋₁₋ⱼ),   j < band
///
/// So its precision is UᵀU for a banded U. In a single cell, U is triangular and couplings to sites
/// before the first are unused. On a ring the band wraps round, so that no site is special. The
/// weights are the softmax of logits that are summed over the cells.
struct MixtureShape {
  int cells = 1;
  int sites = 1;    ///< The states in each cell.
  int sensors = 1;  ///< The observations of each cell.
  int components = 1;
  int band = 0;  ///< The couplings of each site, fewer than there are states.

  DDF_HD int states() const { return cells * sites; }
  DDF_HD int observed() const { return cells * sensors; }
  DDF_HD bool wraps() const { return cells > 1; }
  /// How many couplings site i uses, and the site of coupling j.
  DDF_HD int couplings(int i) const { return wraps() || i > band ? band : i; }
  DDF_HD int coupled(int i, int j) const { return i - 1 - j + (i > j ? 0 : states()); }

  // The head's rows: logits, means, sharpnesses, couplings, and a forecast of each observation.
  DDF_HD int mean_row(int component) const { return components + component * sites; }
  DDF_HD int sharpness_row(int component) const { return mean_row(components + component); }
  DDF_HD int coupling_row(int component, int j) const {
    return mean_row(2 * components + component * band + j);
  }
  DDF_HD int forecast_row() const { return coupling_row(components, 0); }
  DDF_HD int head_rows() const { return forecast_row() + sensors; }

  /// Where site i, or observation j, has its entry in the block that starts at `row`, in units of
  /// one value for each sequence.
  DDF_HD Index site_entry(int row, int i) const {
    return Index{row + i % sites} * cells + i / sites;
  }
  DDF_HD Index sensor_entry(int row, int j) const {
    return Index{row + j % sensors} * cells + j / sensors;
  }

  /// The input's rows: observations, innovations, marks of presence, and a mark of the start.
  DDF_HD int input_rows() const { return 3 * sensors + 1; }
};

/// Turns a share of the observations into NaN. A sequence has gaps with probability √share, and
/// then loses each observation with that probability. Half of those sequences lose whole times
/// instead. Draw 0 of a sequence makes both choices. Draw 1 + r decides on row r, or on the time
/// that begins with row r.
struct DropObservations {
  int times = 1;
  int observed = 1;
  Index sequences = 1;
  float root_share = 0;
  Draws draws;
  Stack<float> observations;  ///< [times] of [observed][sequences]
};

/// Observations, NaN where missing, as the network reads them: standardised, less the forecast of
/// the head before, and marked as present. All three are zero for a missing one.
struct MixtureInputs {
  static constexpr float kLimit = 100;  ///< A standardised observation is clamped to ± this.
  MixtureShape shape;
  Index sequences = 1;
  const float* observations = nullptr;  ///< [observed][sequences], or null at the start
  Standardization scaling;              ///< [observed]
  const float* head = nullptr;          ///< Not read at the start.
  float* inputs = nullptr;
};

/// Adds to the gradient in the head's forecasts what reaches them through the innovations.
struct MixtureInputsBackward {
  MixtureShape shape;
  Index sequences = 1;
  const float* inputs = nullptr;
  const float* input_gradient = nullptr;
  float* head_gradient = nullptr;
};

/// For each time and sequence: the head's −log density at the standardised state, plus half the
/// squared errors of the forecasts, all over the number of states. The gradient is of their mean.
struct MixtureLoss {
  MixtureShape shape;
  int times = 1;
  Index sequences = 1;
  const float* heads = nullptr;  ///< [times] heads
  const float* data = nullptr;   ///< [times][states + observed][sequences]
  Standardization scaling;       ///< [states + observed]
  float* head_gradients = nullptr;
  float* losses = nullptr;  ///< [times][sequences]; added to, as Regression's squared residuals are
};

/// Independent sensors: (observation − shift) · scale = Σ weight · x[site] + a standard normal.
struct LinearSensors {
  int terms = 1;
  const std::int32_t* sites = nullptr;  ///< [observed][terms]; distinct but for weights of zero
  const float* weights = nullptr;       ///< [observed][terms]
  Standardization scaling;              ///< [observed]
};

/// Taking a ring's sites from both ends in turn makes a band that wraps into a plain one, twice as
/// wide.
DDF_HD int band_position(const MixtureShape& shape, int site) {
  const int d = shape.states();
  if (!shape.wraps()) return site;
  return 2 * site < d ? 2 * site : 2 * (d - site) - 1;
}

/// Conditions each component of a head on observations, in double and in time linear in d.
struct MixtureUpdate {
  MixtureShape shape;
  Index sequences = 1;
  const float* head = nullptr;
  LinearSensors sensors;
  /// No z and no sensor involves two sites whose band_positions are further apart.
  int bandwidth = 0;
  const float* observations = nullptr;  ///< [observed][sequences], NaN where missing
  double* means = nullptr;              ///< [components][states][sequences], standardised
  double* variances = nullptr;          ///< Laid out and standardised as the means.
  /// Each [components][sequences]: the log of the weight times the prediction's density at its
  /// mean, and of the weight times the likelihood of the observations.
  double* log_peaks = nullptr;
  double* log_evidences = nullptr;
};

/// Adds to MixtureLoss, for heads of one component: weight · log of the root mean square error of
/// the analysis's mean. The likelihood alone weighs a direction with tiny errors as much as one
/// with large errors, but it is the large ones that a filter carries forward.
struct AnalysisLoss {
  static constexpr double kFloor = 1e-12;  ///< Added to the mean square.
  MixtureLoss loss;                        ///< It must have been run. This adds to its results.
  LinearSensors sensors;
  int bandwidth = 0;
  float weight = 1;
};

/// The logarithm of the prediction's density times the sensors' likelihood, at points of each
/// sequence.
struct MixtureDensity {
  MixtureUpdate update;             ///< It must have been run.
  Index count = 1;                  ///< Points for each sequence.
  const float* points = nullptr;    ///< [states][sequences][count], standardised
  double* log_densities = nullptr;  ///< [sequences][count], in those coordinates
};

}  // namespace ddf

// What the Kalman filter and its extended and unscented forms share.
#pragma once

#include <any>
#include <memory>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "baselines/classical.hpp"
#include "baselines/gaussian/kalman_state.hpp"

namespace ddf {

/// A Gaussian filter of a nonlinear model can lose the state, and then break down rows later in a
/// way that looks like a fault of the time steps or of the model. This watches for that.
struct Divergence {
  /// Takes a row's innovations and their variances, both in the order of `sensors`.
  void note(double time, std::span<const int> sensors, std::span<const double> innovations,
            std::span<const double> variances);

  /// The time of the first in a run of outliers from which the filter has not recovered.
  std::optional<double> since;
  /// Whether a prediction has then become a thousand times as wide as any before it.
  bool has_exploded = false;
  int ordinary_rows = 0;
  std::vector<double> widest;  ///< Each sensor's largest variance so far.
};

/// A filter whose density is one Gaussian, updated by Kalman's rule on the linearised sensors. All
/// that it lacks is a forecast.
class GaussianFilter : public ClassicalFilter {
 public:
  explicit GaussianFilter(const ClassicalSetup& setup) : ClassicalFilter(setup) {}

  Gaussian moments(Index member) final;
  std::vector<Particles> particles() final { return {state_.particles()}; }
  std::vector<double> log_density(std::span<const double> points) final;
  std::vector<double> sample(Index count) final;

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) final;

 protected:
  KalmanState& state() { return state_; }
  const std::vector<double>& mean() const { return state_.mean().values(); }
  double analyse(const Present& present) override;
  Estimate estimate() final { return {mean(), state_.deviations()}; }
  /// Kalman's rule in the square root, with its checks. It returns the log-likelihood. The
  /// arguments are of the observations that are present, and the slopes are in the factor's
  /// columns.
  double condition_root(const Present& present, const Matrix& slopes, const Matrix& noise,
                        const Matrix& innovations);
  /// Throws a BlowUp that names the cause, if the filter had lost the state before this breakdown.
  void blame_divergence() const;

 private:
  void start() final;
  void reset() final;
  using Saved = std::pair<KalmanState, Divergence>;
  Snapshot save() final { return Saved{state_, divergence_}; }
  void load(const Snapshot& saved) final {
    std::tie(state_, divergence_) = std::any_cast<const Saved&>(saved);
  }
  void check_row(const Present& present, const Matrix& innovations);
  void linearize_sensors(const Present& present);
  void check_contradictions(const Present& present, std::span<const double> contradictions) const;
  void require_proper() const;

  KalmanState state_;
  Divergence divergence_;
  bool smoothed_ = false;
  /// The sensors as sensors_.matrix · x + offsets_. If they are linear and constant, that is found
  /// once.
  SensorModel sensors_;
  Matrix offsets_;
  // The latest row's innovations and their variances, which are members to save allocating them.
  Matrix innovations_;
  std::vector<double> variances_;
};

/// The refusal of the Gaussian filters that take nonlinear models.
Refusal unless_smooth_gaussian(const Problem& problem);

}  // namespace ddf

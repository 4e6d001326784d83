// Estimates a scheme's error from a few states that are followed on the host without noise, and
// from the model's rates near them.
#pragma once

#include <cmath>
#include <span>
#include <vector>
#include "models/stepping/transition.hpp"

namespace ddf {

/// A forecast that is about to be made, of a density that is given by its means and deviations.
struct PlannedForecast {
  const Problem& problem;
  const InputPath& path;
  double from = 0, to = 0;
  std::vector<double> mean, sd;
  double reach = 1;  ///< How many deviations from the mean the method evaluates the model.
};

/// The error, in standard deviations, where the motion jumps in the state, as with sign(v). No
/// derivative shows such a jump, and every scheme is of first order across it.
struct JumpError {
  double of_drift = 0;      ///< The factor of the step.
  double of_diffusion = 0;  ///< The factor of the step's square root.
  /// The mean reaches a jump towards which the drift points from both sides, and noise shakes it.
  bool traps_mean = false;

  double at(double step) const { return of_drift * step + of_diffusion * std::sqrt(step); }
};

/// Looks for jumps along the path of the mean, and several deviations to each side of it. A sigmoid
/// that is narrow beside the density counts as a jump.
JumpError jump_error(const PlannedForecast& forecast);

/// Errors in standard deviations, each the largest over the states. They are NaN where nothing can
/// be said, as when the probes leave the model's domain.
struct StepError {
  double per_gap = 0;
  /// With the errors of all the gaps that a state remembers: many, if it gets little noise.
  double lasting = 0;
};

/// Measures the model around one forecast, and can then judge any number of Steppings for it.
class StepProbe {
 public:
  /// `prior_rate` is that of the Steppings that it will be asked about.
  explicit StepProbe(PlannedForecast forecast, double prior_rate = 0);

  StepError error(Stepping stepping) const;
  const JumpError& jumps() const { return jumps_; }

 private:
  using State = Transition::State;

  void measure_stiffness();
  void measure_feedback();
  void measure_coupling();
  double noise_error(const SchemeRules& rules, double h) const;
  /// Where the probes are at the end of the probed time.
  std::vector<State> ends(Stepping stepping) const;
  /// The error of the probes' ends, against those of finer steps, in one state.
  StepError drift_error(std::size_t state, const std::vector<State>& coarse,
                        const std::vector<State>& fine, double substeps) const;

  PlannedForecast forecast_;
  Context context_;
  bool is_ramped_;  ///< The gap begins with short steps for the prior's tails; see Stepping.
  double end_;      ///< The time up to which the gap is probed.
  JumpError jumps_;
  std::vector<State> starts_;  ///< The probes: the mean, and a state on each side of it.
  State diffusivities_;
  StepRates rates_;       ///< For a step of one.
  double tail_rate_ = 0;  ///< The stiffness where the furthest members of an ensemble are.
};

/// Stepping::prior_rate, for a method that reaches so many deviations into the prior.
double prior_rate(const Problem& problem, double reach = 1);

/// The spectral radius of the drift's Jacobian.
double drift_rate(const Problem& problem, const Context& context, std::span<const double> x);

/// time.step times the fastest rate of the drift around the prior; zero for a map.
double stiffness(const Problem& problem);

/// step · |μ(x + δ) − μ(x)| / |δ|, for a δ of the given sizes or else a small one. Euler's scheme
/// damps a decaying mode only below kUnstableGain, and past kRunawayGain it is on its way to
/// overflow.
double euler_gain(const Problem& problem, const Context& context, double step,
                  std::span<const double> x, std::span<const double> sizes = {});
constexpr double kUnstableGain = 2;
constexpr double kRunawayGain = 10;

}  // namespace ddf

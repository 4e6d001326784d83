// Estimates of a scheme's error, from a few states followed on the host without noise.
#pragma once

#include <span>
#include <vector>
#include "models/stepping/state_jumps.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {

/// A density by its means and deviations, about to cross a gap.
struct Crossing {
  const Problem& problem;
  const InputPath& path;
  double from = 0, to = 0;
  std::vector<double> mean, sd;
  double reach = 1;  ///< In deviations: how far from the mean the model is probed.
};

/// Each in deviations, and the largest over the states. NaN where nothing can be said, as when the
/// probes leave the model's domain.
struct StepError {
  double per_gap = 0;
  /// With the errors of all the gaps that a state remembers: many, if it gets little noise.
  double lasting = 0;
};

class StepProbe {
 public:
  /// `prior_rate` is that of the Steppings that it will be asked about.
  explicit StepProbe(Crossing crossing, double prior_rate = 0);

  StepError error(Stepping stepping) const;
  const JumpError& jumps() const { return jumps_; }

 private:
  using State = Transition::State;

  State drift_at(const State& x) const;

  void measure_rates();
  void measure_noise();
  void measure_relay();
  double noise_error(Stepping stepping) const;
  /// Where the mean and the probes beside it end.
  std::vector<State> ends(Stepping stepping) const;

  Crossing crossing_;
  Context context_;
  bool is_ramped_;  ///< The gap begins with Stepping's ramp, so its first rates do not count.
  double end_;      ///< Of the part of the gap that is probed.
  JumpError jumps_;
  std::vector<State> starts_;
  State diffusivities_;
  double rate_ = 0;
  double decay_ = 0;  ///< That rate, unless all fast modes only turn.
  double relay_time_ = 0;
  double relayed_ = 0;     ///< The largest share of a state's variance that is another's noise.
  double tail_rate_ = 0;   ///< Where the furthest members of an ensemble are.
  double noise_rate_ = 0;  ///< σ′², by which noise that grows with the state feeds on itself.
};

/// Stepping::prior_rate, for a method that reaches so far into the prior; see Crossing.
double prior_rate(const Problem& problem, double reach = 1);

/// The spectral radius of the drift's Jacobian.
double drift_rate(const Problem& problem, const Context& context, std::span<const double> x);

/// step · |μ(x + δ) − μ(x)| / |δ|, for a δ of the given sizes or else a small one. Euler's scheme
/// damps a decaying mode only below kUnstableGain, and past kRunawayGain it is on its way to
/// overflow.
double euler_gain(const Problem& problem, const Context& context, double step,
                  std::span<const double> x, std::span<const double> sizes = {});
constexpr double kUnstableGain = 2;
constexpr double kRunawayGain = 10;

}  // namespace ddf

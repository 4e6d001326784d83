// How a state moves on in time. This is the only place that knows the schemes apart.
#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>
#include "core/base/philox.hpp"
#include "models/input_path.hpp"
#include "models/local.hpp"

namespace ddf {

struct Stepping {
  TimeScheme scheme = TimeScheme::kEuler;
  int substeps = 64;  ///< Per TimeGrid::step. Other gaps get steps that are no longer.
  /// The drift's rate in the prior's tails, where that is stiff for a moment only, and else zero.
  /// The first gap then begins with steps that are short enough for it, and double.
  double prior_rate = 0;

  /// The same with another scheme and count.
  Stepping with(TimeScheme other, int count) const { return {other, count, prior_rate}; }

  friend bool operator==(Stepping, Stepping) = default;
};

/// Equal substeps, within which neither an input nor a formula of the time jumps.
struct Leg {
  double start = 0, step = 0;
  int count = 0;
  /// What its program reads after the Context: the step, and the exponential scheme's matrices.
  std::vector<double> constants;

  double time(int substep) const { return start + substep * step; }
};

/// A substep of a Gaussian: covariance ← flow (covariance + before) flowᵀ + after.
struct LinearizedStep {
  Matrix mean, flow, before, after;

  /// The covariance that it gives a known state.
  Matrix noise() const { return before.rows() > 0 ? congruence(flow, before) + after : after; }
};

/// Which numbers of a stream drive one sample.
struct SampleNoise {
  Stream stream;
  Index sample = 0;
  int first_substep = 0;
};

class Transition {
 public:
  using State = std::vector<double>;

  /// A map takes its own steps, whatever is asked. The problem must outlive this.
  Transition(const Problem& problem, Stepping stepping);

  const Problem& problem() const { return *problem_; }
  Stepping stepping() const { return stepping_; }
  const StepProgram& program() const { return problem_->formulas->step(stepping_.scheme); }
  /// The variance of the program's increments.
  double increment_variance(const Leg& leg) const {
    return stepping_.scheme == TimeScheme::kMap ? 1 : leg.step;
  }

  /// The substeps from one time to a later one. The exponential scheme takes its linear part at
  /// `around`. Throws an InputError for a gap that is too long, or no whole number of a map's
  /// steps.
  std::vector<Leg> across(const InputPath& path, double from, double to,
                          std::span<const double> around) const {
    return across({&path, 1}, from, to, around);
  }
  /// Substeps that suit all of these paths, whose inputs change at the same times.
  std::vector<Leg> across(std::span<const InputPath> paths, double from, double to,
                          std::span<const double> around) const;

  /// The Context at a share of a substep. At its ends it is read just inside, so that a formula
  /// that switches there is taken on the substep's own side.
  Context stage(const InputPath& path, const Leg& leg, int substep, double share) const;
  /// Whether the uniforms differ from one substep of a leg to the next.
  bool is_timed(const InputPath& path) const;
  Context context(const InputPath& path, const Leg& leg, int substep) const;
  std::vector<double> uniforms(const InputPath& path, const Leg& leg, int substep) const;

  struct Walk {
    std::optional<SampleNoise> noise;  ///< Without it the state moves as if there were none.
    double clamp = std::numeric_limits<double>::infinity();
    bool checked = false;  ///< Throw a DomainError with the time, where a formula has no value.
  };
  /// Takes one state along a leg on the host, in double, as the back ends take a sample.
  void advance(const InputPath& path, const Leg& leg, State& x, const Walk& walk) const;
  /// One substep with these uniforms. Without increments it has no noise.
  State substep(const Leg& leg, std::span<const double> uniforms, const State& x,
                std::span<const double> increments) const;
  /// Across a whole gap, without noise.
  State flow(const InputPath& path, double from, double to, State x) const;

  LinearizedStep linearize(const InputPath& path, const Leg& leg, int substep,
                           const State& mean) const;

 private:
  Leg map_leg(double start, double from, double to) const;
  void ramp_up(std::vector<Leg>& legs) const;
  void add_exponentials(const InputPath& path, std::span<const double> around, Leg& leg) const;

  const Problem* problem_;
  Stepping stepping_;
};

/// Throws an InputError if a gap takes more substeps than can be waited for.
void check_substeps(const Problem& problem, double count, double from, double to);

const char* scheme_name(TimeScheme scheme);

inline bool has_noise_in_stages(const Problem& problem, TimeScheme scheme) {
  return scheme == TimeScheme::kStochasticRungeKutta && problem.traits().additive_noise;
}

}  // namespace ddf

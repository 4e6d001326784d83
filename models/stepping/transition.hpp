// How a state moves on in time: a gap between two times is cut into substeps of a scheme, which the
// host can take in double and a back end can take as a program.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <vector>
#include "core/base/philox.hpp"
#include "models/input_path.hpp"
#include "models/schemes/scheme.hpp"

namespace ddf {

/// A scheme and its step. The default is what a rough model starts from; see first_stepping.
struct Stepping {
  TimeScheme scheme = TimeScheme::kEuler;
  int substeps = 64;  ///< In each TimeGrid::step. Other gaps get steps that are no longer.
  /// The drift's rate in the prior's tails, where that is stiff for a moment only, and else zero.
  /// The first gap then begins with steps that are short enough for it, and that double.
  double prior_rate = 0;

  Stepping with(TimeScheme other, int count) const { return {other, count, prior_rate}; }

  friend bool operator==(Stepping, Stepping) = default;
};

/// A part of a gap that is crossed in equal substeps. Within it neither an input nor a formula of
/// the time jumps.
struct Subinterval {
  double start = 0, step = 0;
  int count = 0;
  std::vector<double> constants;  ///< See StepProgram::constants.

  double time(int substep) const { return start + substep * step; }
};

/// Says which numbers of a stream drive one sample.
struct SampleNoise {
  Stream stream;
  Index sample = 0;
  int first_substep = 0;
};

struct AdvanceOptions {
  std::optional<SampleNoise> noise;  ///< Without it the state follows the drift alone.
  double clamp = HUGE_VAL;           ///< The limit on |state| after each substep.
  bool checked = false;  ///< Throw a DomainError with the time, where a formula has no value.
};

using StateBatch = std::array<std::vector<double>, kBatchLanes>;

class Transition {
 public:
  using State = std::vector<double>;

  /// A map takes its own steps, whatever is asked. The problem must outlive this.
  Transition(const Problem& problem, Stepping stepping);

  const Problem& problem() const { return *problem_; }
  Stepping stepping() const { return stepping_; }
  const SchemeRules& rules() const { return rules_of(stepping_.scheme, problem_->traits()); }
  const StepProgram& program() const { return problem_->formulas->step(stepping_.scheme); }
  /// Whether too long a step makes it unstable, which is not so for a map or a solved linear part.
  bool is_explicit() const { return !is_map() && !rules().solves_linear_part; }
  /// The variance of the program's increments.
  double increment_variance(const Subinterval& part) const { return is_map() ? 1 : part.step; }

  /// The substeps from one time to a later one. A scheme that solves the linear part takes it at
  /// the state `around`. Throws an InputError for a gap that is too long, or that is no whole
  /// number of a map's steps.
  std::vector<Subinterval> across(const InputPath& path, double from, double to,
                                  std::span<const double> around) const {
    return across({&path, 1}, from, to, around);
  }
  /// Substeps that suit all of these paths, whose inputs change at the same times.
  std::vector<Subinterval> across(std::span<const InputPath> paths, double from, double to,
                                  std::span<const double> around) const;

  /// The Context at a share of a substep, from 0 to 1. At the ends it is read just inside, so that
  /// a formula that switches there is taken on the substep's own side.
  Context stage(const InputPath& path, const Subinterval& part, int substep, double share) const;
  Context context(const InputPath& path, const Subinterval& part, int substep) const {
    return stage(path, part, substep, 0);
  }
  /// The uniforms of the program in one substep.
  std::vector<double> uniforms(const InputPath& path, const Subinterval& part, int substep) const;
  /// Whether the uniforms differ between the substeps of a subinterval.
  bool is_timed(const InputPath& path) const;

  /// Takes a state through a subinterval on the host, in double, as the back ends take a sample.
  void advance(const InputPath& path, const Subinterval& part, State& x,
               const AdvanceOptions& options) const;
  /// The same for several states at once, with the noise of consecutive samples.
  void advance(const InputPath& path, const Subinterval& part, StateBatch& states,
               const AdvanceOptions& options) const;
  /// The state after one substep with these uniforms. Without increments it has no noise.
  State substep(const Subinterval& part, std::span<const double> uniforms, const State& x,
                std::span<const double> increments) const;
  /// One substep of a batch in the program's slots. The first of those hold the states before and
  /// after it, and the increments follow them.
  void substep_in(const Subinterval& part, std::span<const double> uniforms,
                  std::span<Lanes> slots) const;
  /// The state after a whole gap without noise.
  State flow(const InputPath& path, double from, double to, State x) const;

  LinearizedStep linearize(const InputPath& path, const Subinterval& part, int substep,
                           const State& mean) const;

 private:
  bool is_map() const { return problem_->traits().is_map; }
  Subinterval map_steps(double start, double from, double to) const;
  std::vector<Subinterval> ramped(const std::vector<Subinterval>& parts) const;

  const Problem* problem_;
  Stepping stepping_;
};

/// Throws an InputError if a gap takes more substeps than can be waited for.
void check_substeps(const Problem& problem, double count, double from, double to);

}  // namespace ddf

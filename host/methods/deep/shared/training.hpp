// What the training of a free network and of a chain have in common.
#pragma once

#include <vector>

#include "backend/uniform_buffer.hpp"
#include "host/simulation/simulator.hpp"
#include "host/training/objective.hpp"

namespace ddf {

/// If the fastest mode changes by this much in a substep, Euler's variance is off by a fifth.
constexpr double kStiffForEuler = 0.4;

/// Over a long horizon one interval is much like the last, and the warm start does most of the
/// work. This shortens the default fits accordingly, and returns whether it did.
bool shorten_fits_of_long_horizon(const Problem& problem, TrainSettings& train);

/// Simulates the realisations of a pool. It starts afresh for each generation.
class PoolSimulator {
 public:
  PoolSimulator(Backend& backend, const Config& config, const Mixture& prior, Index drawn_per_step,
                SimulationStreams purposes);
  /// Simulates the signal behind the pool of observation sequences.
  PoolSimulator(Backend& backend, const Config& config);

  /// The simulator, restarted unless it is in that generation already.
  Simulator& in(std::uint32_t generation);
  /// Copies the states at so many of the interval's N substeps after its start.
  void copy_states(std::uint32_t generation, int interval, int substep, float* states);
  const Simulator& current() const { return simulator_; }
  std::uint32_t generation() const { return streams_.noise.series; }

 private:
  Simulator simulator_;
  SimulationStreams streams_;
  int substeps_;
  bool started_ = false;
};

/// The Euler–Maruyama steps of training paths, each of which sees the model at its own middle.
class PathSteps {
 public:
  /// The arguments must outlive it.
  PathSteps(Backend& backend, const Config& config)
      : config_(config), steps_(backend, config.problem), terms_(backend, config.problem) {}

  /// Substeps are numbered through all intervals, N to each.
  struct Span {
    int first = 0, count = 1;
    bool backwards = false;  ///< Auxiliary paths run from the last substep to the first.
  };
  /// Each result stays valid until the next call.
  Substeps steps(Span span, Index samples, const Draws& draws);
  /// Moves `points` through the span, and notes the terms of the driver f on the way.
  SimulatePaths simulate(Span span, Index samples, const Draws& draws, PathKind kind, float* points,
                         const PathTerms& terms);

 private:
  std::vector<Context> contexts(Span span) const;

  const Config& config_;
  UniformBuffer steps_, terms_;
};

/// An objective that compares φ with a known energy at the other end of simulated paths.
class DeepObjective : public Objective {
 public:
  /// Warns if the model's fastest mode changes by more than `largest_change` in a substep.
  DeepObjective(FitSetup setup, double largest_change);

 protected:
  Batch batch() const { return {train().groups, train().batch / train().groups}; }
  /// How many floats one point of every path takes.
  Index points() const { return problem().states() * train().batch; }
  /// Room for the driver's terms at so many substeps, all within `terms_buffer`.
  PathTerms terms_for(int substeps);
  Buffer<float>& terms_buffer() { return terms_; }
  /// The arguments of a residual between two energies, each [batch].
  Regression regression(Scale scale, const PathTerms& terms, const float* fitted,
                        const float* target);
  /// Where that residual leaves the loss's gradient in the fitted energies.
  const float* fitted_gradient() const { return fitted_gradient_.data(); }
  /// Warns, once in a fit, if the median ESS of the pool's normalisers is too small.
  void check_ess(const Segment& segment, double ess, const char* advice) const;

 private:
  Buffer<float> terms_{backend(), 0}, fitted_gradient_{backend(), train().batch};
};

}  // namespace ddf

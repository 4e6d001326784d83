// Independent realisations of a model on a back end, moved on by one interval at a time.
#pragma once

#include <span>
#include <vector>
#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "core/filter.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {

class Simulator {
 public:
  /// Where inputs are drawn, groups of `sharing` consecutive realisations have the same, and the
  /// count is rounded up to whole groups.
  Simulator(Backend& backend, const Problem& problem, const Mixture& prior, Index count,
            Stepping stepping, Index sharing = 1);

  void restart(const SimulationStreams& streams);
  void advance();

  /// Writes noisy observations [observed][count] of the current states.
  void observe(float* observations);

  /// Copies the states as they will be after that share of the next interval.
  void look_ahead(double share, float* states);

  /// How many intervals have passed.
  int interval() const { return interval_; }
  Index count() const { return count_; }
  /// The states as [d][count].
  const Buffer<float>& states() const { return states_; }
  /// The inputs of each group.
  const std::vector<InputPath>& paths() const { return paths_; }
  /// The state at which a scheme that solves the linear part takes it, in an interval.
  std::span<const double> around(int interval) const {
    return centres_.empty() ? std::span<const double>() : centres_[interval];
  }

 private:
  void propagate(double share, float* states);
  void add_noise(const std::vector<Context>& contexts, float* observations);

  Backend& backend_;
  const Problem& problem_;
  Index groups_, count_;
  Transition transition_;
  std::vector<std::vector<double>> centres_;
  GaussianSet prior_, noise_;
  ModelRunner runner_;
  Buffer<float> states_;
  SimulationStreams streams_{};
  std::vector<InputPath> paths_;
  int interval_ = 0;
};

/// A group size with which a large pool has enough different inputs, at little cost to the host.
inline Index pool_sharing(Index count) { return ceil_div(count, 512); }

/// The error for a simulation whose states are no longer finite. `setting` is the key of its steps.
[[noreturn]] void throw_unstable(const Problem& problem, int interval, const char* setting);

}  // namespace ddf

// Realisations of a model on the host, in double, from the random numbers that a back end uses.
#pragma once

#include <cstdint>
#include <span>
#include <vector>
#include "models/stepping/step_control.hpp"

namespace ddf {

/// The random numbers of a simulation. The noise's stream gives the seed and the series of all.
struct SimulationStreams {
  Stream noise;
  Purpose prior, observation;

  Stream of(Purpose purpose, int interval) const {
    Stream stream = noise;
    stream.purpose = purpose;
    stream.step = static_cast<std::uint32_t>(interval);
    return stream;
  }
};

/// The inputs of a simulated sequence over the whole grid. Throws an InputError if the problem does
/// not say where they come from.
InputPath simulated_inputs(const Problem& problem, const SimulationStreams& streams, Index sample);

/// One fixed draw of the inputs, for checks that need some inputs and no particular ones.
inline InputPath typical_inputs(const Problem& problem) {
  return simulated_inputs(problem, {{}, Purpose::kCheck, Purpose::kCheck}, 0);
}

/// Where the prior's mean goes without noise, [count + 1][d]. A scheme that solves the linear part
/// takes it there for every realisation, so that none depends on another.
std::vector<std::vector<double>> central_path(const Problem& problem, Stepping stepping);

/// One realisation, moved on by one interval of the time grid at a time.
class HostRun {
 public:
  /// Starts from a draw of the prior. The problem must outlive it.
  HostRun(const Problem& problem, const SimulationStreams& streams, Index sample);

  /// Moves on by one interval. Throws a DomainError where a formula has no value.
  void advance(const Transition& transition, std::span<const double> around);
  /// Draws noisy observations of the current state.
  std::vector<double> observe() const;

  const std::vector<double>& state() const { return x_; }
  const InputPath& path() const { return path_; }

 private:
  std::vector<double> normals(Purpose purpose, int count) const;

  const Problem& problem_;
  SimulationStreams streams_;
  Index sample_;
  InputPath path_;
  std::vector<double> x_;
  int interval_ = 0;
};

/// Whether simulating can do without a table of the user's.
bool can_simulate_inputs(const Problem& problem);

}  // namespace ddf

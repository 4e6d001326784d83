// Realisations of a model on the host, in double, from the random numbers that a back end uses.
#pragma once

#include <cstdint>
#include <span>
#include <vector>
#include "core/base/error.hpp"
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

/// Where the prior's mean goes without noise, [count + 1][d]. Every realisation takes the
/// exponential scheme's linear part there, so that none depends on another.
std::vector<std::vector<double>> central_path(const Problem& problem, Stepping stepping);

class HostRun {
 public:
  /// Starts from a draw of the prior. The problem must outlive it.
  HostRun(const Problem& problem, const SimulationStreams& streams, Index sample);

  /// Moves on by one interval. Throws a DomainError where a formula has no value.
  void advance(const Transition& transition, std::span<const double> around);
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

/// The steps for runs without observations, found along a few of them. A filter starts from these.
/// `warn` hears if they are too coarse. Throws a StepFailure if it cannot choose accurate ones.
Stepping pilot_stepping(const Problem& problem, Integration integration, const Warn& warn = {});

/// time.step times the fastest rate of the drift around the prior; zero for a map.
double stiffness(const Problem& problem);

/// Whether simulating can do without a table of the user's.
bool can_simulate_inputs(const Problem& problem);

}  // namespace ddf

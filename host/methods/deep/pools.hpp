// What mini-batches are drawn from. A pool's content is a function of its generation and the fit
// alone, so a resumed run rebuilds it, and moving to the next interval costs one interval.
#pragma once

#include <optional>

#include "host/methods/deep/posterior.hpp"
#include "host/simulation/simulator.hpp"
#include "host/training/plan.hpp"

namespace ddf {

/// A simulator that starts afresh for each generation.
class PoolSimulator {
 public:
  PoolSimulator(Backend& backend, const Config& config, const Mixture& prior, Index drawn_per_step,
                SimulationStreams purposes);

  /// Restarts unless it is in that generation already.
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

/// Of the realisations behind a pool of observation sequences.
PoolSimulator sequence_simulator(Backend& backend, const Config& config);

/// Observation sequences, a column each: the hidden state, the log-normaliser of the latest
/// posterior, then the observations so far, newest first.
class SequencePool {
 public:
  /// The arguments must outlive it.
  SequencePool(Backend& backend, const Config& config, const Climatology& climatology);

  /// The state is at so many of the interval's N substeps after its start, or with a lead at the
  /// start of the interval that many earlier.
  void prepare(std::uint32_t generation, int interval, int substep);
  /// Computes the normalisers once, since `network`, the last interval's φ, stays frozen. The
  /// ranks share that work. Returns the median effective sample size.
  double normalize(const float* network, const Ranks& ranks);

  Index size() const { return simulator_.current().count(); }
  const float* columns() const { return values_.data() + first_row() * size(); }

 private:
  Index first_row() const {
    return Index{problem_.time.count - simulator_.current().interval()} * problem_.observed();
  }
  Index normalizer_row() const { return first_row() + problem_.states(); }
  void replay(const std::vector<float>& observations, SequenceRange range);

  const Problem& problem_;
  int lead_;
  PoolSimulator simulator_;
  std::optional<PoolSimulator> earlier_;  ///< The same realisations, behind by the lead.
  Posterior posterior_;
  Buffer<float> values_;
};

/// The first points of training paths, independent of the sequences.
class StartPool {
 public:
  StartPool(Backend& backend, const Config& config);

  /// At so many of the interval's N substeps after its start.
  void prepare(std::uint32_t generation, int interval, int substep) {
    simulator_.copy_states(generation, interval, substep, values_.data());
  }

  Index size() const { return simulator_.current().count(); }
  const float* columns() const { return values_.data(); }

 private:
  PoolSimulator simulator_;
  Buffer<float> values_;
};

}  // namespace ddf

#pragma once

#include <vector>

#include "backend/domain_guard.hpp"
#include "backend/gaussian_set.hpp"
#include "core/filter.hpp"
#include "core/sequence.hpp"

namespace ddf {

/// The random numbers of a simulation. The noise's stream gives the seed and the series of all.
struct SimulationStreams {
  Stream noise;
  Purpose prior, observation;
};

/// Independent realisations on a back end, moved on by one interval of the time grid at a time.
class Simulator {
 public:
  Simulator(Backend& backend, const Problem& problem, const Mixture& prior, Index count,
            int substeps);

  void restart(const SimulationStreams& streams);
  void advance();
  /// Writes noisy observations [observed][count] of the current states.
  void observe(float* observations);
  /// Copies the states as they will be after so many substeps of the next interval.
  void look_ahead(int substeps, float* states);

  /// How many intervals have passed.
  int interval() const { return interval_; }
  Index count() const { return count_; }
  /// [d][count]
  const Buffer<float>& states() const { return states_; }

 private:
  Draws draws(Purpose purpose) const;
  double now() const { return problem_.time.start + interval_ * problem_.time.step; }
  void propagate(int substeps, float* states);

  Backend& backend_;
  const Problem& problem_;
  Index count_;
  int substeps_;
  GaussianSet prior_, noise_;
  DomainGuard guard_;
  Buffer<float> states_;
  SimulationStreams streams_{};
  int interval_ = 0;
};

/// Whose sequences are simulated. No seed makes two of these, or one and training, share numbers.
enum class Audience : std::uint32_t { kUser = 0, kEvaluation = 1 };

struct Truth {
  std::uint64_t seed = 0;
  Audience audience = Audience::kUser;
  int substeps = 1;
};

/// Sequences with their states, each the same whichever range it is asked for in.
std::vector<Sequence> simulate(Backend& backend, const Problem& problem, const Truth& truth,
                               SequenceRange range);

/// The most memory that one simulated sequence takes.
double sequence_bytes(const Problem& problem);

/// The error for a simulation whose states are no longer finite. `setting` gives its step.
[[noreturn]] void throw_unstable(const Problem& problem, int interval, const char* setting);

}  // namespace ddf

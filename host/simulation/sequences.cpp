#include "host/simulation/sequences.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>
#include "baselines/extremes.hpp"
#include "core/base/layout.hpp"
#include "core/base/memory.hpp"
#include "host/simulation/simulator.hpp"
#include "host/simulation/steps.hpp"

namespace ddf {
namespace {

std::span<const double> row_of(const std::vector<double>& values, std::size_t row,
                               std::size_t width) {
  return std::span(values).subspan(row * width, width);
}

/// Whether floats were too coarse for a sequence: some state is large beside what moves it in a
/// step, or some observation beside its noise.
bool loses_digits(const Problem& problem, const InputPath& path, const Sequence& sequence) {
  constexpr double kLargestState = 1024;
  constexpr double kLargestObservation = 1e4;
  const std::size_t d = problem.states();
  const std::size_t m = problem.observed();
  const LocalModel model(problem, path.at(sequence.times.front()));
  const std::vector<double> diffusivities = model.diffusivities(row_of(sequence.states, 0, d));
  for (std::size_t i = 0; i < d; ++i) {
    double size = 0;
    double change = 0;
    for (std::size_t at = i; at < sequence.states.size(); at += d) {
      size = std::max(size, std::abs(sequence.states[at]));
      if (at >= d)
        change = std::max(change, std::abs(sequence.states[at] - sequence.states[at - d]));
    }
    const double noise =
        std::sqrt(diffusivities[i] * (problem.traits().is_map ? 1 : problem.time.step));
    if (size > kLargestState * (noise > 0 ? noise : change)) return true;
  }
  const std::vector<double> variances = model.noise_variances(row_of(sequence.states, 0, d));
  for (std::size_t at = 0; at < sequence.observations.size(); ++at) {
    if (std::abs(sequence.observations[at]) > kLargestObservation * std::sqrt(variances[at % m]))
      return true;
  }
  return false;
}

class SequenceMaker {
 public:
  SequenceMaker(Backend& backend, const Problem& problem, const Truth& truth, SequenceRange range)
      : problem_(problem),
        truth_(truth),
        range_(range),
        streams_{{truth.seed, Purpose::kTruthNoise, static_cast<std::uint32_t>(truth.audience), 0,
                  static_cast<std::uint32_t>(range.first)},
                 Purpose::kTruthPrior,
                 Purpose::kTruthObservation},
        simulator_(backend, problem, problem.prior, range.count, truth.stepping),
        observations_(backend, problem.observed() * range.count) {}

  std::vector<Sequence> make() && {
    simulator_.restart(streams_);
    const std::vector<double> times = problem_.time.times();
    for (Index s = 0; s < range_.count; ++s)
      sequences_.push_back({.label = std::to_string(range_.first + s),
                            .times = times,
                            .calendar = problem_.reading.calendar(problem_.time.step)});
    for (int k = 0; k < problem_.time.count; ++k) {
      simulator_.advance();
      simulator_.observe(observations_.data());
      hand_out(simulator_.states(), &Sequence::states);
      hand_out(observations_, &Sequence::observations);
    }
    for (Index s = 0; s < range_.count; ++s) {
      if (loses_digits(problem_, path(s), sequences_[s])) redo_in_double(s);
      add_inputs(s);
      check_sound(s);
    }
    return std::move(sequences_);
  }

 private:
  const InputPath& path(Index s) const {
    return simulator_.paths()[s % std::ssize(simulator_.paths())];
  }

  void hand_out(const Buffer<float>& rows, std::vector<double> Sequence::* field) {
    const Index size = rows.size() / range_.count;
    const std::vector<double> values = transpose_as<double>(rows.download(), size);
    for (Index s = 0; s < range_.count; ++s) append(sequences_[s].*field, row_of(values, s, size));
  }

  void redo_in_double(Index s) {
    Sequence& sequence = sequences_[s];
    sequence.states.clear();
    sequence.observations.clear();
    HostRun run(problem_, streams_, s);
    for (int k = 0; k < problem_.time.count; ++k) {
      run.advance({problem_, truth_.stepping}, simulator_.around(k));
      append(sequence.states, run.state());
      append(sequence.observations, run.observe());
    }
  }

  void add_inputs(Index s) {
    if (problem_.inputs.in_rows() == 0) return;
    for (const double time : sequences_[s].times) {
      const Context context = path(s).at(time);
      append(sequences_[s].inputs,
             std::span(context).subspan(kFirstInputEntry, problem_.inputs.in_rows()));
    }
  }

  /// Every state and observation must be finite, and not on its way to overflow.
  void check_sound(Index s) const {
    const Sequence& sequence = sequences_[s];
    const bool solved = !Transition(problem_, truth_.stepping).is_explicit();
    for (int k = 0; k < problem_.time.count; ++k) {
      const auto state = row_of(sequence.states, k, problem_.states());
      const bool finite =
          Matrix::column(state).is_finite() &&
          Matrix::column(row_of(sequence.observations, k, problem_.observed())).is_finite();
      if (finite && (solved || euler_gain(problem_, path(s).at(sequence.times[k]),
                                          problem_.time.step / truth_.stepping.substeps,
                                          state) <= kRunawayGain))
        continue;
      throw_unstable(
          problem_, k + 1,
          truth_.audience == Audience::kUser ? "time.substeps" : "evaluate.truth_substeps");
    }
  }

  const Problem& problem_;
  const Truth& truth_;
  SequenceRange range_;
  SimulationStreams streams_;
  Simulator simulator_;
  Buffer<float> observations_;
  std::vector<Sequence> sequences_;
};

}  // namespace

Truth truth_for(const Config& config, Audience audience, const Warn& warn) {
  if (has_diffuse_start(config.problem)) {
    throw InputError(
        "a simulation cannot draw its first state from an infinite prior.variance; give a finite "
        "one, as with --set prior.variance=100");
  }
  const Settings& settings = config.settings;
  const Integration integration =
      audience == Audience::kUser
          ? settings.integration
          : integration_with(config, settings.evaluate.truth_substeps, kTruthTolerance);
  return {settings.seed.value, audience, pilot_stepping(config.problem, integration, warn)};
}

std::vector<Sequence> simulate(Backend& backend, const Problem& problem, const Truth& truth,
                               SequenceRange range) {
  check_memory(static_cast<double>(range.count) * sequence_bytes(problem), "simulating",
               "time.count or the number of sequences");
  require_draws(*problem.formulas);
  const Phase phase(backend, "simulate");
  return SequenceMaker(backend, problem, truth, range).make();
}

double sequence_bytes(const Problem& problem) {
  // A growing vector can take twice its size.
  return 2.0 * sizeof(double) * problem.time.count *
         (1 + problem.states() + problem.observed() + 2 * problem.inputs.in_rows());
}

}  // namespace ddf

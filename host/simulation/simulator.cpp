#include "host/simulation/simulator.hpp"

#include <fmt/core.h>

#include "core/layout.hpp"
#include "core/memory.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

/// Whether the latest state and observation are finite, and not on their way to overflow.
bool is_sound(const Problem& problem, const Sequence& sequence, int substeps) {
  const auto state = std::span(sequence.states).last(problem.states());
  return Matrix::column(std::span(sequence.observations).last(problem.observed())).is_finite() &&
         euler_gain(problem.dynamics, problem.time.step / substeps, state) <= kRunawayGain;
}

}  // namespace

Simulator::Simulator(Backend& backend, const Problem& problem, const Mixture& prior, Index count,
                     int substeps)
    : backend_(backend),
      problem_(problem),
      count_(count),
      substeps_(substeps),
      prior_(backend, prior),
      noise_(backend, {problem.observation_noise()}),
      guard_(backend, problem),
      states_(backend, problem.states() * count) {
  if (ceil_div(substeps, kSubstepsPerDraw) * channel_count(problem.dynamics) >
      Stream::kDrawsPerSample) {
    throw InputError(
        fmt::format("{} substeps are too many for {} states", substeps, problem.states()));
  }
}

Draws Simulator::draws(Purpose purpose) const {
  Stream stream = streams_.noise;
  stream.purpose = purpose;
  stream.step = static_cast<std::uint32_t>(interval_);
  return {stream};
}

void Simulator::restart(const SimulationStreams& streams) {
  streams_ = streams;
  interval_ = 0;
  backend_.run(
      SampleGaussians{prior_.mixture(), {1, count_}, draws(streams.prior), states_.data()});
}

void Simulator::propagate(int substeps, float* states) {
  const auto step = static_cast<float>(problem_.time.step / substeps_);
  guard_.run(
      Propagate{{problem_.dynamics, count_, substeps, step, draws(streams_.noise.purpose)}, states},
      now());
}

void Simulator::advance() {
  propagate(substeps_, states_.data());
  ++interval_;
}

void Simulator::look_ahead(int substeps, float* states) {
  backend_.copy(states, states_.data(), states_.size() * sizeof(float));
  if (substeps > 0) propagate(substeps, states);
}

void Simulator::observe(float* observations) {
  if (!has_gaussian_likelihood(problem_.dynamics)) {
    guard_.run(draw_observations(problem_.dynamics, count_, states_.data(),
                                 draws(streams_.observation), observations),
               now());
    return;
  }
  guard_.run(Observe{problem_.dynamics, count_, states_.data(), observations}, now());
  backend_.run(SampleGaussians{.gaussians = noise_.mixture(),
                               .batch = {1, count_},
                               .draws = draws(streams_.observation),
                               .points = observations,
                               .accumulate = true});
}

std::vector<Sequence> simulate(Backend& backend, const Problem& problem, const Truth& truth,
                               SequenceRange range) {
  check_memory(static_cast<double>(range.count) * sequence_bytes(problem), "simulating",
               "time.count or the number of sequences");
  const Phase phase(backend, "simulate");
  std::vector<Sequence> sequences;
  sequences.reserve(range.count);
  const std::vector<double> times = problem.time.times();
  for (Index s = 0; s < range.count; ++s)
    sequences.push_back({std::to_string(range.first + s), times});

  Simulator simulator(backend, problem, problem.prior, range.count, truth.substeps);
  const Stream noise{.seed = truth.seed,
                     .purpose = Purpose::kTruthNoise,
                     .series = static_cast<std::uint32_t>(truth.audience),
                     .first_sample = static_cast<std::uint32_t>(range.first)};
  simulator.restart({noise, Purpose::kTruthPrior, Purpose::kTruthObservation});
  Buffer<float> observations(backend, problem.observed() * range.count);

  const auto hand_out = [&](const Buffer<float>& rows, std::vector<double> Sequence::* field) {
    const Index size = rows.size() / range.count;
    const std::vector<double> values = transpose_as<double>(rows.download(), size);
    for (Index s = 0; s < range.count; ++s) {
      append(sequences[s].*field, std::span(values).subspan(s * size, size));
    }
  };
  for (int k = 0; k < problem.time.count; ++k) {
    simulator.advance();
    simulator.observe(observations.data());
    hand_out(simulator.states(), &Sequence::states);
    hand_out(observations, &Sequence::observations);
    for (const Sequence& sequence : sequences) {
      if (is_sound(problem, sequence, truth.substeps)) continue;
      throw_unstable(
          problem, k + 1,
          truth.audience == Audience::kUser ? "time.substeps" : "evaluate.truth_substeps");
    }
  }
  return sequences;
}

double sequence_bytes(const Problem& problem) {
  // A growing vector can take twice its size.
  return 2.0 * sizeof(double) * problem.time.count * (1 + problem.states() + problem.observed());
}

void throw_unstable(const Problem& problem, int interval, const char* setting) {
  throw BlowUp(fmt::format("the simulation blew up by {} = {}; raise {}{}", problem.time.column,
                           problem.time.time(interval), setting,
                           domain_suspects(problem.dynamics)));
}

}  // namespace ddf

// Simulated sequences for users and for evaluations.
#pragma once

#include <cstdint>
#include <vector>
#include "backend/backend.hpp"
#include "core/filter.hpp"
#include "core/sequence.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// Whose sequences are simulated. No seed makes two of these, or one and training, share numbers.
enum class Audience : std::uint32_t { kUser = 0, kEvaluation = 1 };

/// The steps of an evaluation's true states and of its reference are refined beyond this error, in
/// standard deviations.
constexpr double kTruthTolerance = 0.05;

/// How the true states are simulated.
struct Truth {
  std::uint64_t seed = 0;
  Audience audience = Audience::kUser;
  Stepping stepping;
};

/// Chooses the steps, where the settings leave them open. `warn` hears of steps that are too
/// coarse.
Truth truth_for(const Config& config, Audience audience, const Warn& warn = {});

/// Sequences with their states, each the same whichever range it is asked for in.
std::vector<Sequence> simulate(Backend& backend, const Problem& problem, const Truth& truth,
                               SequenceRange range);

/// The most memory that one simulated sequence takes.
double sequence_bytes(const Problem& problem);

}  // namespace ddf

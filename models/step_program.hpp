// One substep of each scheme as a program. Only Transition knows which of them a run takes.
#pragma once

#include <utility>
#include <vector>
#include "models/expression/program.hpp"

namespace ddf {

class ModelGraph;

enum class TimeScheme {
  kEuler,        ///< Euler–Maruyama.
  kMidpoint,     ///< The midpoint rule between two halves of the noise, for the EKF.
  kRungeKutta,   ///< The classical rule of order four, between two halves of the noise.
  kExponential,  ///< Exact for a linear part and its noise, and of order two for the rest.
  kMap,
  // The two parts of a split step, for paths that must show the state between them.
  kDriftAlone,  ///< By the classical rule of order four.
  kNoiseAlone,  ///< Euler's scheme without its drift.
  /// The classical rule with additive noise in its last two stages: one normal number for each
  /// channel, and weak order two. With other noise it is kRungeKutta.
  kStochasticRungeKutta,
};
constexpr int kTimeSchemes = 8;

/// The entries of a matrix that a program reads, by row and column.
using Pattern = std::vector<std::pair<int, int>>;

/// Its inputs are the state and the increments, which are normal with the step as their variance.
///
/// It reads the Context of the substep's start, and after it: the time and the inputs at the middle
/// and at the end, and the step. The exponential scheme then has four matrices in `pattern`, which
/// are A, hφ₁(hA), hφ₂(hA) and φ₁(hA), and in `noise_pattern` the factor of its additive noise.
struct StepProgram {
  Program program;
  int channels = 0;
  bool is_euler = false;  ///< Then its outputs are μ and σ ΔW, and otherwise the next state.

  Pattern pattern, noise_pattern;
  Program additive;  ///< σσᵀ of the channels that ignore the state, in `noise_pattern`.
};

StepProgram compile_step(ModelGraph& model, TimeScheme scheme);

}  // namespace ddf

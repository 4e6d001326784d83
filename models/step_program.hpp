// The list of time schemes, and one substep of a scheme as a program that any back end can run.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>
#include "models/expression/program.hpp"

/// A scheme is a line here, with its enumerator and the function that gives its SchemeRules, and a
/// file in models/schemes that defines the function.
#define DDF_TIME_SCHEMES(SCHEME)                              \
  SCHEME(kEuler, euler_rules)                                 \
  SCHEME(kMidpoint, midpoint_rules)                           \
  SCHEME(kRungeKutta, runge_kutta_rules)                      \
  SCHEME(kStochasticRungeKutta, stochastic_runge_kutta_rules) \
  SCHEME(kExponential, exponential_rules)                     \
  SCHEME(kMap, map_rules)                                     \
  SCHEME(kDriftAlone, drift_alone_rules)                      \
  SCHEME(kNoiseAlone, noise_alone_rules)

namespace ddf {

#define DDF_ENUMERATOR(enumerator, rules) enumerator,
enum class TimeScheme { DDF_TIME_SCHEMES(DDF_ENUMERATOR) };
#undef DDF_ENUMERATOR

#define DDF_VALUE(enumerator, rules) TimeScheme::enumerator,
inline constexpr std::array kTimeSchemes{DDF_TIME_SCHEMES(DDF_VALUE)};
#undef DDF_VALUE

struct Formulas;

/// The program's inputs are the state and the increments of the noise, which are normal with the
/// step as their variance. Its prelude reads the Context of the substep's start and then, unless it
/// is Euler's or a map's: the time and the inputs at the middle and at the end of the substep, the
/// step, and the scheme's `constants`.
struct StepProgram {
  Program program;
  int channels = 0;       ///< The number of increments.
  bool is_euler = false;  ///< If so the outputs are μ and σ ΔW, and otherwise the next state.

  /// Computes the numbers that the scheme needs for a run of equal steps near the state `around`.
  /// Most schemes need none, and leave it empty.
  std::function<std::vector<double>(const Formulas& model, std::span<const double> context,
                                    std::span<const double> around, double step)>
      constants;
};

}  // namespace ddf

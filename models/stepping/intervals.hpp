// Interval arithmetic on straight-line code. Samples can miss a short pulse, and bounds cannot.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "models/expression/program.hpp"

namespace ddf {

/// Bounds on a term while the code's arguments sweep a range.
struct Interval {
  double lower = 0, upper = 0;
  /// Its values at two points within. Two terms that agree at both are taken to be one function,
  /// which their bounds alone could never show.
  std::array<double, 2> samples{};
};

/// What the code may do within that range.
struct Sweep {
  bool may_switch = false;     ///< Some comparison, floor, abs, min or max may change its branch.
  bool is_steep = false;       ///< Some exponential, sigmoid, power or divisor changes much.
  std::uint64_t branches = 0;  ///< A hash of the branches that are taken, unless one may switch.
};

/// Runs code that reads only uniforms on intervals of those.
Sweep sweep(const Code& code, std::span<const Interval> uniforms);

}  // namespace ddf

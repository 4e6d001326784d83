#include "models/stepping/intervals.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <initializer_list>
#include <numbers>

namespace ddf {
namespace {

Interval hull(std::initializer_list<double> values) {
  Interval result{NAN, NAN};
  for (const double value : values)
    result = {std::fmin(result.lower, value), std::fmax(result.upper, value)};
  return result;
}

constexpr Interval kAnything{-HUGE_VAL, HUGE_VAL};

bool spans_zero(const Interval& a) { return a.lower <= 0 && a.upper >= 0; }

Interval magnitude(const Interval& a) {
  return hull({std::abs(a.lower), std::abs(a.upper), spans_zero(a) ? 0.0 : NAN});
}

/// Whether the interval holds phase + k period for some whole k.
bool passes(const Interval& a, double phase, double period) {
  return std::floor((a.upper - phase) / period) >= (a.lower - phase) / period;
}

/// An operand folded about zero for an even function, or cut down to a function's domain.
Interval monotonic_part(Opcode code, Interval a) {
  using enum Opcode;
  if (code == kAbs || code == kCosh) a = magnitude(a);
  if ((code == kSqrt || code == kLog) && spans_zero(a)) a.lower = 0;
  if (code == kLog1p && a.upper >= -1) a.lower = std::max(a.lower, -1.0);
  if (code == kAsin || code == kAcos) a = {std::max(a.lower, -1.0), std::min(a.upper, 1.0)};
  return a;
}

/// Each function is monotonic in each operand, but for the places that are dealt with first.
Interval bounds_of(Opcode code, Interval a, const Interval& b) {
  using enum Opcode;
  constexpr double kPi = std::numbers::pi;
  a = monotonic_part(code, a);
  if ((code == kDivide && spans_zero(b)) || (code == kTan && passes(a, kPi / 2, kPi)))
    return kAnything;
  if (code == kAtan2 && spans_zero(a) && b.lower < 0) return {-kPi, kPi};
  const auto at = [&](double left, double right) { return apply_opcode(code, left, right, right); };
  Interval result = code >= kCopy ? hull({at(a.lower, 0), at(a.upper, 0)})
                                  : hull({at(a.lower, b.lower), at(a.lower, b.upper),
                                          at(a.upper, b.lower), at(a.upper, b.upper)});
  if (code == kSin || code == kCos) {
    const double crest = code == kSin ? kPi / 2 : 0;
    if (passes(a, crest, 2 * kPi)) result.upper = 1;
    if (passes(a, crest + kPi, 2 * kPi)) result.lower = -1;
  }
  if (code == kPower && spans_zero(a)) result = hull({result.lower, result.upper, at(0, b.lower)});
  constexpr double kLeastGammaAt = 1.4616321449683623;
  if (code == kLogGamma && a.lower < kLeastGammaAt && a.upper > kLeastGammaAt)
    result.lower = at(kLeastGammaAt, 0);
  return result;
}

/// Whether an argument changes much, for a function that is negligible or level beyond `reach`.
bool sweeps_much(const Interval& argument, double reach) {
  const double nearest = magnitude(argument).lower;
  return nearest < reach && argument.upper - argument.lower > (1 + nearest) / 2;
}

bool is_steep(Opcode code, const Interval& a, const Interval& b) {
  using enum Opcode;
  constexpr double kNegligibleExponent = 30;
  switch (code) {
    case kExp:
    case kExpm1:
    case kSinh:
    case kCosh:
    case kTanh:
    case kErf:
    case kErfc:
      return sweeps_much(a, kNegligibleExponent);
    case kAtan:
      return sweeps_much(a, HUGE_VAL);
    case kDivide:
      return magnitude(b).upper > 1.5 * magnitude(b).lower;
    case kPower:
      return sweeps_much(bounds_of(kMultiply, bounds_of(kLog, magnitude(a), a), b),
                         kNegligibleExponent);
    default:
      return false;
  }
}

/// The bounds of a whole number that tells which branch an instruction takes.
Interval branch_of(Opcode code, const Interval& a, const Interval& b) {
  using enum Opcode;
  if (code == kFloor) return bounds_of(kFloor, a, a);
  if (code == kAbs) return bounds_of(kLess, a, {});
  if (code == kAtan2) return b.lower < 0 ? bounds_of(kLess, a, {}) : Interval();
  const bool compares = code == kLess || code == kMin || code == kMax;
  return compares && a.samples != b.samples ? bounds_of(kLess, a, b) : Interval();
}

}  // namespace

Sweep sweep(const Code& code, std::span<const Interval> uniforms) {
  Sweep found;
  std::vector<Interval> slots(code.slots);
  for (const Instruction& step : code.code) {
    Interval& result = slots[step.target];
    if (step.code <= Opcode::kUniform) {
      const double value = step.constant;
      result = step.code == Opcode::kUniform ? uniforms[step.third]
                                             : Interval{value, value, {value, value}};
      continue;
    }
    const Interval& a = slots[step.left];
    const Interval& b = slots[step.right];
    const Interval branch = branch_of(step.code, a, b);
    found.may_switch = found.may_switch || branch.lower < branch.upper;
    found.branches =
        (std::rotl(found.branches, 23) ^ std::bit_cast<std::uint64_t>(branch.lower + 0.5)) *
        0x9E3779B97F4A7C15;
    found.is_steep = found.is_steep || is_steep(step.code, a, b);
    const bool is_square = step.code == Opcode::kMultiply && step.left == step.right;
    result =
        is_square ? bounds_of(step.code, magnitude(a), magnitude(a)) : bounds_of(step.code, a, b);
    if (step.code == Opcode::kLess && a.samples == b.samples) result = {};
    for (std::size_t k = 0; k < result.samples.size(); ++k)
      result.samples[k] = apply_opcode(step.code, a.samples[k], b.samples[k], b.samples[k]);
  }
  return found;
}

}  // namespace ddf

// The steps that a formula is made of, and what each computes: on the host in double, and on the
// CPU's back end in float or double. cuda_source.cpp prints the same for a GPU.
#pragma once

#include <cmath>

#include "models/expression/quantiles.hpp"
#include "models/expression/special_functions.hpp"

namespace ddf {

enum class Opcode : int {
  kConstant,
  kInput,    ///< Only in a graph: a program finds its inputs in its first slots.
  kUniform,  ///< In a graph an entry of the Context, and in a program a result of its prelude.
  // Of three operands.
  kBinomial,  ///< See binomial_quantile.
  // Of two operands.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kGate,  ///< A product that is zero if either factor is, even where the other has no value.
  kLess,  ///< One or zero.
  kMin,
  kMax,
  kPower,
  kAtan2,
  kPoisson,  ///< See poisson_quantile.
  kGamma,    ///< See gamma_quantile.
  // Of one.
  kCopy,
  kNegate,
  kAbs,
  kIsPresent,  ///< Zero for NaN, which marks a missing observation, and else one.
  kSqrt,
  kFloor,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kSin,
  kCos,
  kTan,
  kAsin,
  kAcos,
  kAtan,
  kSinh,
  kCosh,
  kTanh,
  kErf,
  kErfc,
  kLogGamma,
  kDigamma,
  kTrigamma,
  kUnitQuantile,  ///< See unit_quantile.
};

/// slots[target] = code(slots[left], slots[right], slots[third]). Operands that the code lacks
/// repeat the last one that it has. For kUniform, `third` numbers the uniform.
struct Instruction {
  Opcode code = Opcode::kConstant;
  int target = 0, left = 0, right = 0, third = 0;
  int unused = 0;  ///< Fills the gap, since a program is hashed as bytes.
  double constant = 0;
};

DDF_HD bool is_arithmetic(Opcode code) {
  return (code >= Opcode::kAdd && code <= Opcode::kMax) ||
         (code >= Opcode::kCopy && code <= Opcode::kSqrt);
}

/// The steps that need no call, and so vectorise.
template <class T>
DDF_HD T apply_arithmetic(Opcode code, T a, T b) {
  using enum Opcode;
  switch (code) {
    case kAdd:
      return a + b;
    case kSubtract:
      return a - b;
    case kMultiply:
      return a * b;
    case kDivide:
      return a / b;
    case kGate:
      return gated_product(a, b);
    case kLess:
      return is_less(a, b);
    case kMin:
      return min_or_nan(a, b);
    case kMax:
      return max_or_nan(a, b);
    case kNegate:
      return -a;
    case kAbs:
      return std::abs(a);
    case kIsPresent:
      return is_present(a);
    case kSqrt:
      return std::sqrt(a);
    default:
      return a;
  }
}

template <class T>
DDF_HD T apply_opcode(Opcode code, T a, T b, T c) {
  using enum Opcode;
  switch (code) {
    case kBinomial:
      return binomial_quantile(a, b, c);
    case kGamma:
      return gamma_quantile(a, b);
    case kUnitQuantile:
      return unit_quantile(a);
    case kPower:
      return std::pow(a, b);
    case kAtan2:
      return std::atan2(a, b);
    case kPoisson:
      return poisson_quantile(a, b);
    case kFloor:
      return std::floor(a);
    case kExp:
      return std::exp(a);
    case kExpm1:
      return std::expm1(a);
    case kLog:
      return std::log(a);
    case kLog1p:
      return std::log1p(a);
    case kSin:
      return std::sin(a);
    case kCos:
      return std::cos(a);
    case kTan:
      return std::tan(a);
    case kAsin:
      return std::asin(a);
    case kAcos:
      return std::acos(a);
    case kAtan:
      return std::atan(a);
    case kSinh:
      return std::sinh(a);
    case kCosh:
      return std::cosh(a);
    case kTanh:
      return std::tanh(a);
    case kErf:
      return std::erf(a);
    case kErfc:
      return std::erfc(a);
    case kLogGamma:
      return log_gamma(a);
    case kDigamma:
      return digamma(a);
    case kTrigamma:
      return trigamma(a);
    default:
      return apply_arithmetic(code, a, b);
  }
}

}  // namespace ddf

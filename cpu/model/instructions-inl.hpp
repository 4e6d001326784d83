// A program's instructions on a tile of samples, in float or double. Each works on the whole tile,
// so decoding it costs little beside its vectors. Highway includes this once for each target.
#if defined(DDF_CPU_INSTRUCTIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DDF_CPU_INSTRUCTIONS_INL
#undef DDF_CPU_INSTRUCTIONS_INL
#else
#define DDF_CPU_INSTRUCTIONS_INL
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include "cpu/kernels.hpp"
#include "cpu/random.hpp"
#include "models/expression/instruction.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr int kTile = kRandomTile;

/// The rows that an instruction reads and writes.
template <class T>
struct Operands {
  const T* left;
  const T* right;
  const T* third;
  T* target;
};

template <Opcode Code, class T>
HWY_INLINE void vectorised(Operands<T> rows) {
  DDF_LANES
  for (int lane = 0; lane < kTile; ++lane) {
    rows.target[lane] = apply_arithmetic(Code, rows.left[lane], rows.right[lane]);
  }
}

template <Opcode Code, class Tag>
HWY_INLINE hn::Vec<Tag> elementary(Tag d, hn::Vec<Tag> x) {
  if constexpr (Code == Opcode::kExp) return hn::Exp(d, x);
  if constexpr (Code == Opcode::kLog) return hn::Log(d, x);
  if constexpr (Code == Opcode::kSin) return hn::Sin(d, x);
  if constexpr (Code == Opcode::kCos) return hn::Cos(d, x);
  if constexpr (Code == Opcode::kTanh) return hn::Tanh(d, x);
}

/// Highway's functions hold on a range. The C library takes only the lanes outside it, so a sample
/// does not depend on its neighbours.
template <Opcode Code, class T>
HWY_NOINLINE void within_range(Operands<T> rows, float least, float most) {
  const hn::CappedTag<T, kTile> d;
  bool all_inside = true;
  for (std::size_t lane = 0; lane < kTile; lane += hn::Lanes(d)) {
    const auto x = hn::Load(d, rows.left + lane);
    const auto inside = hn::And(hn::Ge(x, hn::Set(d, least)), hn::Le(x, hn::Set(d, most)));
    hn::Store(elementary<Code>(d, hn::IfThenElse(inside, x, hn::Set(d, 1))), d, rows.target + lane);
    all_inside = all_inside && hn::AllTrue(d, inside);
  }
  for (int lane = 0; !all_inside && lane < kTile; ++lane) {
    const T x = rows.left[lane];
    if (std::isnan(x) || x < least || x > most) rows.target[lane] = from_library(Code, x, x, x);
  }
}

template <class T>
HWY_INLINE void fill_row(T* row, double value) {
  for (int lane = 0; lane < kTile; ++lane) row[lane] = static_cast<T>(value);
}

/// For so few bytes a call of memmove costs twice as much.
template <class T>
HWY_INLINE void copy_rows(const T* from, int rows, T* to) {
  const hn::CappedTag<T, kTile> d;
  for (int row = 0; row < rows; ++row, from += kTile, to += kTile) {
    HWY_UNROLL(8)
    for (std::size_t lane = 0; lane < kTile; lane += hn::Lanes(d))
      hn::Store(hn::Load(d, from + lane), d, to + lane);
  }
}

/// Any instruction but kUniform, whose third operand is no slot.
template <class T>
HWY_INLINE void run_instruction(const Instruction& step, Operands<T> rows) {
  using enum Opcode;
  switch (step.code) {
    case kConstant:
      fill_row(rows.target, step.constant);
      break;
    case kAdd:
      vectorised<kAdd>(rows);
      break;
    case kSubtract:
      vectorised<kSubtract>(rows);
      break;
    case kMultiply:
      vectorised<kMultiply>(rows);
      break;
    case kDivide:
      vectorised<kDivide>(rows);
      break;
    case kGate:
      vectorised<kGate>(rows);
      break;
    case kLess:
      vectorised<kLess>(rows);
      break;
    case kMin:
      vectorised<kMin>(rows);
      break;
    case kMax:
      vectorised<kMax>(rows);
      break;
    case kCopy:
      vectorised<kCopy>(rows);
      break;
    case kNegate:
      vectorised<kNegate>(rows);
      break;
    case kAbs:
      vectorised<kAbs>(rows);
      break;
    case kIsPresent:
      vectorised<kIsPresent>(rows);
      break;
    case kSqrt:
      vectorised<kSqrt>(rows);
      break;
    case kExp:
      within_range<kExp>(rows, -87, 87);
      break;
    case kLog:
      within_range<kLog>(rows, 1e-37F, 1e38F);
      break;
    case kSin:
      within_range<kSin>(rows, -1e4F, 1e4F);
      break;
    case kCos:
      within_range<kCos>(rows, -1e4F, 1e4F);
      break;
    case kTanh:
      within_range<kTanh>(rows, -40, 40);
      break;
    default:
      for (int lane = 0; lane < kTile; ++lane) {
        rows.target[lane] =
            from_library(step.code, rows.left[lane], rows.right[lane], rows.third[lane]);
      }
  }
}

}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

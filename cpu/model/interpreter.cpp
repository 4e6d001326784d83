// Runs the steps of a TileCode one at a time. Each works on a whole tile, so decoding it costs
// little beside its vectors.
#include <algorithm>
#include <cmath>

#include "cpu/model/tile_code.hpp"

#define HWY_TARGET_INCLUDE "cpu/model/interpreter.cpp"
#include "cpu/runtime/simd.hpp"

// This must follow the choice of target.
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

/// The rows that a step reads and writes.
template <class T>
struct Operands {
  const T* a;
  const T* b;
  const T* c;
  T* target;
};

template <Opcode kCode, class T>
HWY_INLINE void arithmetic(Operands<T> rows) {
  DDF_LANES
  for (int lane = 0; lane < kTile; ++lane)
    rows.target[lane] = apply_arithmetic(kCode, rows.a[lane], rows.b[lane]);
}

/// A target without a fused instruction rounds twice. No such target has machine code.
template <class T>
HWY_INLINE void multiply_add(Fusion fusion, Operands<T> rows) {
  const hn::CappedTag<T, kTile> d;
  for (std::size_t lane = 0; lane < kTile; lane += hn::Lanes(d)) {
    const auto a = hn::Load(d, rows.a + lane);
    const auto c = hn::Load(d, rows.c + lane);
    hn::Store(hn::MulAdd(fusion == Fusion::kSubtractFrom ? hn::Neg(a) : a,
                         hn::Load(d, rows.b + lane), fusion == Fusion::kSubtract ? hn::Neg(c) : c),
              d, rows.target + lane);
  }
}

template <class T>
HWY_NOINLINE void from_library(Opcode code, Operands<T> rows, int first, int end) {
  for (int lane = first; lane < end; ++lane)
    rows.target[lane] = apply_opcode(code, rows.a[lane], rows.b[lane], rows.c[lane]);
}

template <Opcode kCode, class Tag>
HWY_INLINE hn::Vec<Tag> elementary(Tag d, hn::Vec<Tag> x) {
  if constexpr (kCode == Opcode::kExp) return hn::Exp(d, x);
  if constexpr (kCode == Opcode::kLog) return hn::Log(d, x);
  if constexpr (kCode == Opcode::kSin) return hn::Sin(d, x);
  if constexpr (kCode == Opcode::kCos) return hn::Cos(d, x);
  if constexpr (kCode == Opcode::kTanh) return hn::Tanh(d, x);
}

/// Highway's functions are accurate only within a range. The C library takes just the lanes outside
/// it, so that a sample does not depend on its neighbours.
template <Opcode kCode, class T>
HWY_NOINLINE void within_range(Operands<T> rows, float least, float most) {
  const hn::CappedTag<T, kTile> d;
  bool all_inside = true;
  for (std::size_t lane = 0; lane < kTile; lane += hn::Lanes(d)) {
    const auto x = hn::Load(d, rows.a + lane);
    const auto inside = hn::And(hn::Ge(x, hn::Set(d, least)), hn::Le(x, hn::Set(d, most)));
    hn::Store(elementary<kCode>(d, hn::IfThenElse(inside, x, hn::Set(d, 1))), d,
              rows.target + lane);
    all_inside = all_inside && hn::AllTrue(d, inside);
  }
  for (int lane = 0; !all_inside && lane < kTile; ++lane) {
    const T x = rows.a[lane];
    if (std::isnan(x) || x < least || x > most) from_library(kCode, rows, lane, lane + 1);
  }
}

/// Runs the loop of `code` if that is one of kCodes, and says whether it was.
template <Opcode... kCodes, class T>
HWY_INLINE bool any_arithmetic(Opcode code, Operands<T> rows) {
  return ((code == kCodes && (arithmetic<kCodes>(rows), true)) || ...);
}

template <class T>
HWY_INLINE void run_step(const TileStep& step, Operands<T> rows) {
  using enum Opcode;
  if (step.fusion != Fusion::kNone) return multiply_add(step.fusion, rows);
  if (any_arithmetic<kAdd, kSubtract, kMultiply, kDivide, kGate, kLess, kMin, kMax, kCopy, kNegate,
                     kAbs, kIsPresent, kSqrt>(step.code, rows))
    return;
  if (step.code == kExp) return within_range<kExp>(rows, -87, 87);
  if (step.code == kLog) return within_range<kLog>(rows, 1e-37F, 1e38F);
  if (step.code == kSin) return within_range<kSin>(rows, -1e4F, 1e4F);
  if (step.code == kCos) return within_range<kCos>(rows, -1e4F, 1e4F);
  if (step.code == kTanh) return within_range<kTanh>(rows, -40, 40);
  from_library(step.code, rows, 0, kTile);
}

/// Runs a segment's steps on kTile lanes of one cell.
template <class T>
void run_steps(const TileCode& code, const Segment& segment, const TileFrame& frame,
               const int* cell, Index first_lane) {
  HWY_ALIGN T scalars[3][kTile];
  const auto lanes_of = [&](int number, int position) HWY_ATTR {
    const TileValue& value = code.values[number];
    T* array = static_cast<T*>(frame.arrays[value.array]);
    const Index row = value.row + value.stride * cell[value.shift];
    if (value.array != kScalars) return array + row * code.options.row_length + first_lane;
    std::fill_n(scalars[position], kTile, array[row]);
    return &scalars[position][0];
  };
  for (int number = segment.first; number < segment.end; ++number) {
    const TileStep& step = code.steps[number];
    const auto [a, b, c] = step.operands;
    Operands<T> rows{lanes_of(a, 0)};
    rows.b = b == a ? rows.a : lanes_of(b, 1);
    rows.c = c == b ? rows.b : lanes_of(c, 2);
    rows.target = lanes_of(step.target, 0);
    run_step(step, rows);
  }
}

void interpret_segment(const TileCode& code, const Segment& segment, const TileFrame& frame) {
  for (const int* cell = frame.first_cell; cell != frame.end_cell; ++cell) {
    for (Index lane = 0; lane < frame.lanes; lane += kTile)
      (code.options.precise ? run_steps<double> : run_steps<float>)(code, segment, frame, cell,
                                                                    lane);
  }
}

Assembly assembly_of_target() {
  if (HWY_TARGET == HWY_AVX2) return Assembly::kAvx2;
  // Highway gives the better targets of x86 the lower bits.
  return HWY_TARGET <= HWY_AVX3 ? Assembly::kAvx512 : Assembly::kNone;
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(interpret_segment);
HWY_EXPORT(assembly_of_target);

void interpret(const TileCode& code, const Segment& segment, const TileFrame& frame) {
  HWY_DYNAMIC_DISPATCH(interpret_segment)(code, segment, frame);
}

Assembly best_assembly() { return HWY_DYNAMIC_DISPATCH(assembly_of_target)(); }

}  // namespace ddf::cpu
#endif

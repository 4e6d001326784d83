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

/// The lanes of an operand. A scalar is spread over only kRowUnit lanes, and has a mask of zero.
template <class T>
struct Lanes {
  const T* first;
  Index mask;

  HWY_INLINE const T* from(Index lane) const { return first + (lane & mask); }
};

/// The rows that a step reads and writes.
template <class T>
struct Operands {
  Lanes<T> a, b, c;
  T* target;
  Index lanes;
};

template <Opcode kCode, class T>
HWY_INLINE void arithmetic(Operands<T> rows) {
  for (Index lane = 0; lane < rows.lanes; lane += kRowUnit) {
    const T* a = rows.a.from(lane);
    const T* b = rows.b.from(lane);
#pragma omp simd
    for (Index k = 0; k < kRowUnit; ++k)
      rows.target[lane + k] = apply_arithmetic(kCode, a[k], b[k]);
  }
}

/// A target without a fused instruction rounds twice. No such target has machine code.
template <Fusion kFusion, class T>
HWY_INLINE void multiply_add(Operands<T> rows) {
  const hn::CappedTag<T, kRowUnit> d;
  for (Index lane = 0; lane < rows.lanes; lane += kRowUnit) {
    HWY_UNROLL(8)
    for (std::size_t k = 0; k < kRowUnit; k += hn::Lanes(d)) {
      const auto a = hn::Load(d, rows.a.from(lane) + k);
      const auto c = hn::Load(d, rows.c.from(lane) + k);
      hn::Store(hn::MulAdd(kFusion == Fusion::kSubtractFrom ? hn::Neg(a) : a,
                           hn::Load(d, rows.b.from(lane) + k),
                           kFusion == Fusion::kSubtract ? hn::Neg(c) : c),
                d, rows.target + lane + k);
    }
  }
}

template <class T>
HWY_NOINLINE void from_library(Opcode code, Operands<T> rows, Range lanes) {
  for (Index lane = lanes.first; lane < lanes.end(); ++lane)
    rows.target[lane] =
        apply_opcode(code, *rows.a.from(lane), *rows.b.from(lane), *rows.c.from(lane));
}

template <Opcode kCode, class D>
HWY_INLINE hn::Vec<D> elementary(D d, hn::Vec<D> x) {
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
  const hn::CappedTag<T, kRowUnit> d;
  bool all_inside = true;
  for (Index lane = 0; lane < rows.lanes; lane += static_cast<Index>(hn::Lanes(d))) {
    const auto x = hn::Load(d, rows.a.from(lane));
    const auto inside = hn::And(hn::Ge(x, hn::Set(d, least)), hn::Le(x, hn::Set(d, most)));
    hn::Store(elementary<kCode>(d, hn::IfThenElse(inside, x, hn::Set(d, 1))), d,
              rows.target + lane);
    all_inside = all_inside && hn::AllTrue(d, inside);
  }
  for (Index lane = 0; !all_inside && lane < rows.lanes; ++lane) {
    const T x = *rows.a.from(lane);
    if (std::isnan(x) || x < least || x > most) from_library(kCode, rows, {lane, 1});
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
  if (step.fusion == Fusion::kAdd) return multiply_add<Fusion::kAdd>(rows);
  if (step.fusion == Fusion::kSubtract) return multiply_add<Fusion::kSubtract>(rows);
  if (step.fusion == Fusion::kSubtractFrom) return multiply_add<Fusion::kSubtractFrom>(rows);
  if (any_arithmetic<kAdd, kSubtract, kMultiply, kDivide, kGate, kLess, kMin, kMax, kCopy, kNegate,
                     kAbs, kIsPresent, kSqrt>(step.code, rows))
    return;
  if (step.code == kExp) return within_range<kExp>(rows, -87, 87);
  if (step.code == kLog) return within_range<kLog>(rows, 1e-37F, 1e38F);
  if (step.code == kSin) return within_range<kSin>(rows, -1e4F, 1e4F);
  if (step.code == kCos) return within_range<kCos>(rows, -1e4F, 1e4F);
  if (step.code == kTanh) return within_range<kTanh>(rows, -40, 40);
  from_library(step.code, rows, {0, rows.lanes});
}

template <class T>
void run_steps(const TileCode& code, const Segment& segment, const TileFrame& frame,
               const int* cell) {
  HWY_ALIGN T scalars[3][kRowUnit];
  const TileValue* values = code.values.data();
  const Index row_length = code.options.row_length;
  const auto row_of = [&](const TileValue& value) HWY_ATTR {
    return static_cast<T*>(frame.arrays[value.array]) +
           (value.row + value.stride * cell[value.shift]) * row_length;
  };
  const auto lanes_of = [&](const TileValue& value, T* spare) HWY_ATTR {
    if (value.array != kScalars) return Lanes<T>{row_of(value), -1};
    std::fill_n(spare, kRowUnit, static_cast<const T*>(frame.arrays[kScalars])[value.row]);
    return Lanes<T>{spare, 0};
  };
  for (const TileStep& step :
       std::span(code.steps).subspan(segment.first, segment.end - segment.first)) {
    const auto [a, b, c] = step.operands;
    run_step<T>(step, {lanes_of(values[a], scalars[0]), lanes_of(values[b], scalars[1]),
                       lanes_of(values[c], scalars[2]), row_of(values[step.target]), frame.lanes});
  }
}

void interpret_segment(const TileCode& code, const Segment& segment, const TileFrame& frame) {
  for (const int* cell = frame.first_cell; cell != frame.end_cell; ++cell)
    (code.options.precise ? run_steps<double> : run_steps<float>)(code, segment, frame, cell);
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

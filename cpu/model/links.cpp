// Runs chained code. This file is compiled without fused multiply-adds, so that a user's
// x * x - y * y is zero where x equals y.
#include <algorithm>

#include "cpu/model/chained_code.hpp"
#include "cpu/random.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/model/links.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Min and Max keep a NaN, as apply_arithmetic does.
template <Action kAction, class V>
HWY_INLINE V act(V a, V p, V q) {
  using enum Action;
  if constexpr (kAction == kAdd) return hn::Add(a, p);
  if constexpr (kAction == kSubtract) return hn::Sub(a, p);
  if constexpr (kAction == kSubtractFrom) return hn::Sub(p, a);
  if constexpr (kAction == kMultiply) return hn::Mul(a, p);
  if constexpr (kAction == kDivide) return hn::Div(a, p);
  if constexpr (kAction == kDivideInto) return hn::Div(p, a);
  if constexpr (kAction == kMin) return hn::IfThenElse(hn::Or(hn::Lt(a, p), hn::IsNaN(a)), a, p);
  if constexpr (kAction == kMax) return hn::IfThenElse(hn::Or(hn::Gt(a, p), hn::IsNaN(a)), a, p);
  if constexpr (kAction == kMultiplyAdd) return hn::Add(hn::Mul(a, p), q);
  if constexpr (kAction == kAddProduct) return hn::Add(a, hn::Mul(p, q));
  if constexpr (kAction == kSubtractProduct) return hn::Sub(a, hn::Mul(p, q));
  if constexpr (kAction == kNegate) return hn::Neg(a);
  if constexpr (kAction == kAbs) return hn::Abs(a);
  if constexpr (kAction == kSqrt) return hn::Sqrt(a);
  if constexpr (kAction == kSquare) return hn::Mul(a, a);
}

/// Up to eight registers of lanes, which hide the latency of an action and leave as many free.
template <class T>
class Accumulator {
 public:
  static constexpr hn::CappedTag<T, kRowUnit> kTag{};
  static constexpr int kLanes = hn::MaxLanes(kTag);
  static constexpr int kWidth = std::min<int>(8 * kLanes, kRandomTile);

  HWY_INLINE Accumulator(const T* scalars, T* slots) : scalars_(scalars), slots_(slots) {
    each([](auto& a, int /*lane*/) HWY_ATTR { a = hn::Zero(kTag); });
  }

  HWY_INLINE void load(int row) {
    each([from = slots_ + row](auto& a, int lane) HWY_ATTR { a = hn::Load(kTag, from + lane); });
  }
  HWY_INLINE void store(int row) {
    each([to = slots_ + row](auto& a, int lane) HWY_ATTR { hn::Store(a, kTag, to + lane); });
  }

  template <Action kAction, bool kScalarP, bool kScalarQ>
  HWY_INLINE void apply(const Link& link) {
    const T* p = (kScalarP ? scalars_ : slots_) + link.p;
    const T* q = (kScalarQ ? scalars_ : slots_) + link.q;
    each([&](auto& a, int lane) HWY_ATTR {
      a = act<kAction>(a, kScalarP ? hn::Set(kTag, *p) : hn::Load(kTag, p + lane),
                       kScalarQ ? hn::Set(kTag, *q) : hn::Load(kTag, q + lane));
    });
  }

 private:
  template <class Visit>
  HWY_INLINE void each(const Visit& visit) {
    HWY_UNROLL(8)
    for (int v = 0; v < kWidth / kLanes; ++v) visit(registers_[v], v * kLanes);
  }

  hn::Vec<decltype(kTag)> registers_[kWidth / kLanes];
  const T* scalars_;
  T* slots_;
};

#define DDF_LINK(action, p, q)                                  \
  case link_kind(Action::action, p, q):                         \
    accumulator.template apply<Action::action, (p), (q)>(link); \
    break;
#define DDF_EITHER_P(action, q) DDF_LINK(action, false, q) DDF_LINK(action, true, q)

template <class T>
HWY_INLINE void act_on(Accumulator<T>& accumulator, const Link& link) {
  switch (link.kind) {
    DDF_EITHER_P(kAdd, false)
    DDF_EITHER_P(kSubtract, false)
    DDF_EITHER_P(kSubtractFrom, false)
    DDF_EITHER_P(kMultiply, false)
    DDF_EITHER_P(kDivide, false)
    DDF_EITHER_P(kDivideInto, false)
    DDF_EITHER_P(kMin, false)
    DDF_EITHER_P(kMax, false)
    DDF_EITHER_P(kMultiplyAdd, false)
    DDF_EITHER_P(kMultiplyAdd, true)
    DDF_EITHER_P(kAddProduct, false)
    DDF_EITHER_P(kSubtractProduct, false)
    DDF_LINK(kNegate, false, false)
    DDF_LINK(kAbs, false, false)
    DDF_LINK(kSqrt, false, false)
    DDF_LINK(kSquare, false, false)
    default:  // kKeep
      break;
  }
}

#undef DDF_EITHER_P
#undef DDF_LINK

template <class T>
HWY_INLINE void run_in(std::span<const Link> links, const T* scalars, T* slots) {
  for (int lane = 0; lane < kRandomTile; lane += Accumulator<T>::kWidth) {
    Accumulator<T> accumulator(scalars, slots + lane);
    for (const Link& link : links) {
      if (link.load != Link::kNone) accumulator.load(link.load);
      act_on(accumulator, link);
      if (link.store != Link::kNone) accumulator.store(link.store);
    }
  }
}

void run_in_float(std::span<const Link> links, const float* scalars, float* slots) {
  run_in(links, scalars, slots);
}

void run_in_double(std::span<const Link> links, const double* scalars, double* slots) {
  run_in(links, scalars, slots);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(run_in_float);
HWY_EXPORT(run_in_double);

void run_links(std::span<const Link> links, const float* scalars, float* slots) {
  HWY_DYNAMIC_DISPATCH(run_in_float)(links, scalars, slots);
}

void run_links(std::span<const Link> links, const double* scalars, double* slots) {
  HWY_DYNAMIC_DISPATCH(run_in_double)(links, scalars, slots);
}

}  // namespace ddf::cpu
#endif

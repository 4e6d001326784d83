// Compiles a file of kernels once for each SIMD target. The file defines HWY_TARGET_INCLUDE as its
// own path and then includes this header, by which Highway includes the file again for each further
// target. So this header has no guard, and each file includes it exactly once.
// clang-format off: foreach_target.h must precede highway.h
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "cpu/runtime/rows.hpp"

namespace ddf::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kRowUnit>;
using Vector = hn::Vec<Tag>;
inline constexpr Tag kTag;
inline constexpr Index kLanes = hn::MaxLanes(kTag);

}  // namespace ddf::cpu::HWY_NAMESPACE

/// Precedes a loop whose iterations touch separate memory, so that the compiler vectorises it.
#ifdef __clang__
#define DDF_LANES _Pragma("clang loop vectorize(assume_safety)")
#else
#define DDF_LANES _Pragma("GCC ivdep")
#endif

/// Defines execute(op, workers) as a call of the best target's version of `kernel`.
#define DDF_EXECUTE_BY(Op, kernel)                                                            \
  namespace ddf::cpu {                                                                        \
  HWY_EXPORT(kernel);                                                                         \
  void execute(const Op& op, Workers& workers) { HWY_DYNAMIC_DISPATCH(kernel)(op, workers); } \
  }

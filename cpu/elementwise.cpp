// Runs the formulas that the back ends share, on blocks of a cache line's worth of columns.
#include "backend/elementwise/formulas.hpp"
#include "core/base/fast_math.hpp"
#include "cpu/runtime/kernels.hpp"

#define HWY_TARGET_INCLUDE "cpu/elementwise.cpp"
#include "cpu/runtime/simd.hpp"

#ifndef DDF_CPU_FORMULAS_ONCE
#define DDF_CPU_FORMULAS_ONCE
namespace ddf::cpu {
namespace {

/// It is defined apart from any SIMD target, or the formulas could not inline it.
template <int kLanes>
struct Block {
  static constexpr int kCount = kLanes;

  Index first;
  elementwise::Local<float> floats;
  elementwise::Local<double> doubles;

  template <class Body>
  DDF_HD static void each(const Body& body) {
#pragma omp simd
    for (int l = 0; l < kCount; ++l) body(l);
  }
  DDF_HD static float exp(float value) { return fast_exp(value); }
  DDF_HD static float log(float value) { return fast_log(value); }
};

/// One thread's part of an operation, with scratch for a block.
struct Share {
  Range rows, columns;
  float* floats;
  double* doubles;

  template <int kLanes>
  DDF_HD Block<kLanes> block(Index first) const {
    return {first, {floats, kLanes}, {doubles, kLanes}};
  }
};

}  // namespace
}  // namespace ddf::cpu
#endif

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

/// Takes the operation by value: stores to its arrays then cannot alias its fields.
template <class Op>
HWY_NOINLINE HWY_FLATTEN void apply_blocks(const Op op, const Share share) {
  for (Index row = share.rows.first; row < share.rows.end(); ++row) {
    for (Index first = share.columns.first; first < share.columns.end(); first += kRowUnit) {
      elementwise::apply(op, row, share.block<kRowUnit>(first));
    }
  }
}

void apply_whole_blocks(const ElementwiseOperation& operation, const Share& share) {
  std::visit([&](const auto& op) HWY_ATTR { apply_blocks(op, share); }, operation);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(apply_whole_blocks);

namespace {

/// Columns that fill no block have nothing to gain from a SIMD target.
template <class Op>
void apply_singly(const Op& op, const Share& share) {
  for (Index row = share.rows.first; row < share.rows.end(); ++row) {
    for (Index column = share.columns.first; column < share.columns.end(); ++column) {
      elementwise::apply(op, row, share.block<1>(column));
    }
  }
}

}  // namespace

void execute(const ElementwiseOperation& operation, Workers& workers) {
  const elementwise::Extent extent =
      std::visit([](const auto& op) { return elementwise::extent_of(op); }, operation);
  // Where it can, a thread takes the columns that it has in Dense.
  const Index across = column_shares(extent.columns, workers.threads());
  const Index down = std::min(extent.rows, workers.threads() / across);
  workers.for_each(across * down, [&](Index task, Scratch& scratch) {
    const Range columns = column_share(extent.columns, across, task / down);
    Share share{.rows = even_share(extent.rows, down, task % down),
                .columns = {columns.first, columns.size / kRowUnit * kRowUnit},
                .floats = scratch.take(extent.floats * kRowUnit),
                .doubles = scratch.take<double>(extent.doubles * kRowUnit)};
    HWY_DYNAMIC_DISPATCH(apply_whole_blocks)(operation, share);
    share.columns = {share.columns.end(), columns.size % kRowUnit};
    if (share.columns.size > 0)
      std::visit([&](const auto& op) { apply_singly(op, share); }, operation);
  });
}

}  // namespace ddf::cpu
#endif

#include <cmath>
#include <numeric>

#include "cpu/runtime/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/mlp/adam.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

double sum_of_squares(const float* values, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (Index i = 0; i < count; ++i) sum += static_cast<double>(values[i]) * values[i];
  return sum;
}

void update_range(const AdamUpdate& op, AdamRule rule, Range range) {
  DDF_LANES
  for (Index i = range.first; i < range.end(); ++i) {
    rule.apply(op.gradient[i], op.parameters[i], op.first_moments[i], op.second_moments[i]);
  }
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(sum_of_squares);
HWY_EXPORT(update_range);

namespace {

constexpr Index kPiece = 2048;

float gradient_norm(const AdamUpdate& op, Workers& workers) {
  const Index pieces = ceil_div(op.count, kPiece);
  auto* sums = workers.common().take<double>(pieces);
  workers.for_ranges(op.count, kPiece, [&](Range range, Scratch& /*scratch*/) {
    sums[range.first / kPiece] =
        HWY_DYNAMIC_DISPATCH(sum_of_squares)(op.gradient + range.first, range.size);
  });
  return static_cast<float>(std::sqrt(std::accumulate(sums, sums + pieces, 0.0)));
}

}  // namespace

void execute(const AdamUpdate& op, Workers& workers) {
  const AdamRule rule(op.settings, *op.clock,
                      op.settings.clip > 0 ? gradient_norm(op, workers) : 0);
  workers.for_ranges(op.count, kPiece, [&](Range range, Scratch& /*scratch*/) {
    HWY_DYNAMIC_DISPATCH(update_range)(op, rule, range);
  });
  ++op.clock->step;
}

}  // namespace ddf::cpu
#endif

// Adam's update of a network's parameters, with the gradient's norm clipped.
#include <cmath>
#include <numeric>

#include "cpu/runtime/kernels.hpp"

#define HWY_TARGET_INCLUDE "cpu/mlp/adam.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

constexpr Index kPiece = 2048;

float gradient_norm(const AdamUpdate& op, Workers& workers) {
  const Index pieces = ceil_div(op.count, kPiece);
  auto* sums = workers.common().take<double>(pieces);
  workers.for_ranges(op.count, kPiece, [&](Range range, Scratch& /*scratch*/) HWY_ATTR {
    const float* values = op.gradient + range.first;
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
    for (Index i = 0; i < range.size; ++i) sum += static_cast<double>(values[i]) * values[i];
    sums[range.first / kPiece] = sum;
  });
  return static_cast<float>(std::sqrt(std::accumulate(sums, sums + pieces, 0.0)));
}

void update_range(const AdamUpdate& op, AdamRule rule, Range range) {
  DDF_LANES
  for (Index i = range.first; i < range.end(); ++i) {
    rule.apply(op.gradient[i], op.parameters[i], op.first_moments[i], op.second_moments[i]);
  }
}

void adam_update(const AdamUpdate& op, Workers& workers) {
  const AdamRule rule(op.settings, *op.clock,
                      op.settings.clip > 0 ? gradient_norm(op, workers) : 0);
  workers.for_ranges(op.count, kPiece,
                     [&](Range range, Scratch& /*scratch*/) { update_range(op, rule, range); });
  ++op.clock->step;
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(AdamUpdate, adam_update)
#endif

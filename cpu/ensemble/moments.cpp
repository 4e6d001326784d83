// Log-sum-exp and moments. Sums are in double, and each belongs to one thread.
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/fast_math.hpp"
#include "cpu/runtime/kernels.hpp"

#define HWY_TARGET_INCLUDE "cpu/ensemble/moments.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

void normalize_group(const NormalizeWeights& op, Index group) {
  const Index size = op.batch.group_size;
  float* energies = op.energies + group * size;
  float* weights = op.weights + group * size;
  float least = std::numeric_limits<float>::infinity();
#pragma omp simd reduction(min : least)
  for (Index s = 0; s < size; ++s) least = energies[s] < least ? energies[s] : least;
  DDF_LANES
  for (Index s = 0; s < size; ++s) weights[s] = fast_exp(least - energies[s]);
  double sum = 0;
  double squares = 0;
#pragma omp simd reduction(+ : sum, squares)
  for (Index s = 0; s < size; ++s) {
    const double weight = weights[s];
    sum += weight;
    squares += weight * weight;
  }
  const auto inverse = static_cast<float>(1 / sum);
  const auto log_sum = static_cast<float>(std::log(sum));
  DDF_LANES
  for (Index s = 0; s < size; ++s) {
    weights[s] *= inverse;
    energies[s] = (energies[s] - least) + log_sum;
  }
  op.log_sums[group] = std::log(sum) - least;
  op.effective_sizes[group] = sum * sum / squares;
}

/// It takes two passes, since no origin chosen beforehand is sure to lie where the weight is.
template <bool kWeighted>
void row_moments(const float* values, const float* weights, Index size, double& mean,
                 double& variance) {
  double total = 0;
  double sum = 0;
#pragma omp simd reduction(+ : total, sum)
  for (Index s = 0; s < size; ++s) {
    const double weight = kWeighted ? weights[s] : 1;
    total += weight;
    sum += weight * values[s];
  }
  const double centre = sum / total;
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (Index s = 0; s < size; ++s) {
    const double offset = values[s] - centre;
    squares += (kWeighted ? weights[s] : 1) * offset * offset;
  }
  mean = centre;
  variance = squares / total;
}

void normalize_weights(const NormalizeWeights& op, Workers& workers) {
  workers.for_each(op.batch.groups,
                   [&](Index group, Scratch& /*scratch*/) { normalize_group(op, group); });
}

void find_moments(const Moments& op, Workers& workers) {
  const Index size = op.batch.group_size;
  workers.for_each(op.batch.groups * op.rows, [&](Index task, Scratch& /*scratch*/) {
    const Index first = task / op.rows * size;
    const float* values = op.values + task % op.rows * op.batch.samples() + first;
    if (op.weights == nullptr) {
      row_moments<false>(values, nullptr, size, op.means[task], op.variances[task]);
    } else {
      row_moments<true>(values, op.weights + first, size, op.means[task], op.variances[task]);
    }
  });
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(NormalizeWeights, normalize_weights)
DDF_EXECUTE_BY(Moments, find_moments)
#endif

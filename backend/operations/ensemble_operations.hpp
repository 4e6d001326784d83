// Statistics of weighted samples. A weight is exp(−energy). A NaN among the inputs reaches the
// results that depend on it; it is never dropped. Sums run in a fixed order.
#pragma once

#include <cstdint>

#include "backend/operations/arguments.hpp"

namespace ddf {

/// Log-sum-exp within each group. An energy of +∞ is a weight of zero; a group that has no
/// finite energy gets NaN.
struct NormalizeWeights {
  Batch batch;
  float* energies = nullptr;          ///< [samples]; shifted in place to −log of `weights`
  float* weights = nullptr;           ///< [samples]; they sum to one in each group
  double* log_sums = nullptr;         ///< [groups], log Σ exp(−energy) before the shift
  double* effective_sizes = nullptr;  ///< [groups], 1 / Σ weight²
};

/// Each row's weighted mean and variance within each group, with no correction for bias. Both are
/// divided by the sum of the weights, which rounding leaves a little off one.
struct Moments {
  Batch batch;
  int rows = 1;
  const float* values = nullptr;   ///< [rows][samples]
  const float* weights = nullptr;  ///< [samples], or null for equal weights
  double* means = nullptr;         ///< [groups][rows]
  double* variances = nullptr;     ///< [groups][rows]
};

/// Rows of samples, each less its centre.
struct CentredRows {
  int rows = 1;
  const float* values = nullptr;    ///< [rows][samples]
  const double* centres = nullptr;  ///< [rows]
};

/// Σ weight · left rightᵀ over the samples.
struct Covariance {
  Index samples = 0;
  CentredRows left, right;
  const float* weights = nullptr;  ///< [samples], or null for 1 / samples each
  double* result = nullptr;        ///< [left.rows][right.rows]
};

/// output = keep · output + bias + matrix · input. The output is not read where keep is zero.
struct AffineMap {
  Index samples = 0;
  CentredRows input;
  int rows = 1;
  const float* matrix = nullptr;  ///< [rows][input.rows]
  const float* bias = nullptr;    ///< [rows]
  float keep = 0;
  float* output = nullptr;  ///< [rows][samples]
};

enum class Resampling { kSystematic, kMultinomial };

/// Ancestor j is the first sample whose cumulative weight, summed in double, exceeds position j
/// times the total weight.
struct Resample {
  Index samples = 0;
  const float* weights = nullptr;  ///< [samples]
  Resampling scheme = Resampling::kSystematic;
  double offset = 0.5;  ///< Systematic: position j is (j + offset) / count, with offset in [0, 1).
  Stream stream;        ///< Multinomial: position j is to_unit of sample j's first word.
  Index count = 0;
  std::int32_t* ancestors = nullptr;  ///< [count]
};

/// Position j, kept below one so that rounding cannot carry a search past the last weight.
DDF_HD double resampling_position(const Resample& op, Index j) {
  constexpr double kLast = 1 - 0x1p-50;
  if (op.scheme == Resampling::kMultinomial) {
    return to_unit(op.stream.words(static_cast<std::uint32_t>(j), 0).x);
  }
  const double position = (static_cast<double>(j) + op.offset) / static_cast<double>(op.count);
  return position < kLast ? position : kLast;
}

/// Copies the listed columns of the source, as after resampling.
struct GatherColumns {
  int rows = 0;
  Index source_size = 0;
  const float* source = nullptr;  ///< [rows][source_size]
  Index count = 0;
  const std::int32_t* columns = nullptr;  ///< [count]
  float* gathered = nullptr;              ///< [rows][count]
};

/// log Σₛ exp(−energyₛ − ½ |sampleₛ − point|²) at each point: a kernel density estimate in
/// whitened coordinates, finite however far the point lies from the samples.
struct KernelSum {
  int dimension = 1;
  Index samples = 0;
  const float* centres = nullptr;   ///< [d][samples]
  const float* energies = nullptr;  ///< [samples], or null for zero
  Index count = 0;
  const float* points = nullptr;  ///< [d][count]
  double* log_sums = nullptr;     ///< [count]
};

}  // namespace ddf

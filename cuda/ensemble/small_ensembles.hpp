// An ensemble's statistics as single tasks. Each is too small to fill a GPU, and is meant to go
// together with those of other sequences. The choice depends on its own size alone, so a sequence
// gets the same bits in any batch.
#pragma once

#include "cuda/launch/launcher.hpp"

namespace ddf::cuda::small {

constexpr Index kMostSamples = Index{1} << 16;
/// For a matrix of more entries than this, cuBLAS's tiling repays its extra launches.
constexpr Index kMostEntries = Index{1} << 14;

inline bool fits(Batch batch) { return batch.groups == 1 && batch.group_size <= kMostSamples; }
inline bool fits(const Moments& op) { return fits(op.batch); }
inline bool fits(const NormalizeWeights& op) { return fits(op.batch); }
inline bool fits(const Resample& op) {
  return op.samples <= kMostSamples && op.count <= kMostSamples;
}
inline bool fits(const Covariance& op) {
  return op.samples <= kMostSamples && Index{op.left.rows} * op.right.rows <= kMostEntries;
}
inline bool fits(const AffineMap& op) {
  return op.samples <= kMostSamples && Index{op.rows} * op.input.rows <= kMostEntries;
}

void enqueue(Launcher& launcher, const Moments& op);
void enqueue(Launcher& launcher, const NormalizeWeights& op);
void enqueue(Launcher& launcher, const Resample& op);
void enqueue(Launcher& launcher, const Covariance& op);
void enqueue(Launcher& launcher, const AffineMap& op);

}  // namespace ddf::cuda::small

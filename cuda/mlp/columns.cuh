#pragma once

#include "backend/operations/training_operations.hpp"
#include "cuda/device/random.cuh"

namespace ddf::cuda {

/// The column of the pool that a sample draws.
__device__ inline Column<float> drawn_column(const DrawColumns& op, Index sample) {
  const std::uint32_t word = first_word(op.draws.now(), sample, 0);
  return {op.pool + to_index(word, static_cast<std::uint32_t>(op.pool_size)), op.pool_size};
}

/// A path's first point: its draw, or what lies in its place if the draw has no pool.
__device__ inline Column<float> start_of(const DrawColumns& starts, const SimulatePaths& op,
                                         Index sample) {
  if (starts.pool != nullptr) return drawn_column(starts, sample);
  return {op.points + sample, op.steps.samples};
}

}  // namespace ddf::cuda

// A block's view of its tile, in shared memory and in the operation's arrays.
#pragma once

#include "cuda/device/dynamic_shared.cuh"
#include "cuda/mlp/passes.hpp"
#include "cuda/mlp/plan.cuh"

namespace ddf::cuda::fused {

/// A tile of the network blockIdx.y. Columns beyond the batch read as zero and are never written.
class Tile {
 public:
  /// Every thread of the block must call this, since it holds barriers.
  __device__ Tile(const MlpBatch& mlp, const Plan& plan, Index index)
      : mlp_(mlp),
        plan_(plan),
        index_(index),
        first_group_(first() / mlp.batch.group_size),
        columns_(static_cast<int>(smaller<Index>(kTileSamples, plan.samples - first()))) {
    __syncthreads();
    for_block(kTileSamples, [&](int column) {
      const Index sample = first() + smaller(column, columns_ - 1);
      group_table()[column] = static_cast<int>(sample / mlp.batch.group_size - first_group_);
    });
    __syncthreads();
  }

  __device__ const MlpBatch& mlp() const { return mlp_; }
  __device__ const Plan& plan() const { return plan_; }
  __device__ int units() const { return plan_.units; }
  __device__ int warps() const { return plan_.warps; }
  __device__ static int own_strip() { return warp_index() * kStripRows; }

  // Shared memory.
  __device__ int rows() const { return plan_.rows; }
  __device__ static float* row(int index) { return shared(index * kPitch); }
  __device__ float* staging() const { return shared(plan_.staging + warp_index() * kStagedWords); }
  /// What a group's context adds to each unit of the first layer, if its samples share that.
  __device__ float* group_row(int group) const {
    return shared(plan_.group_rows + group * units());
  }

  /// The group of a column's sample, counted from the tile's first group.
  __device__ int group_of(int column) const { return group_table()[column]; }
  __device__ int groups() const { return group_of(kTileSamples - 1) + 1; }

  __device__ const float* parameters() const {
    return mlp_.parameters + Index{blockIdx.y} * plan_.parameter_count;
  }
  /// The weights of any layer but the first, whose own start at parameters().
  __device__ const float* weights(int layer) const {
    return parameters() + plan_.weight_offset(layer);
  }

  /// A hidden layer's [units][kTileSamples] among the kept activations: one contiguous run.
  template <class T>
  __device__ T* kept(T* activations, int layer) const {
    const Index tile = blockIdx.y * plan_.tiles + index_;
    return activations + (tile * mlp_.shape.depth + layer) * units() * kTileSamples;
  }

  /// An entry of a [networks][rows][samples] array.
  __device__ float read(const float* array, int rows, int row, int column) const {
    return column < columns_ ? array[offset(rows, row, column)] : 0;
  }
  __device__ void write(float* array, int rows, int row, int column, float value) const {
    if (column < columns_) array[offset(rows, row, column)] = value;
  }

  __device__ float context(int row, int group) const {
    return standardized(mlp_.context_scaling, row,
                        mlp_.context[row * mlp_.batch.groups + first_group_ + group]);
  }

  /// A sample's own inputs to the first layer, in the order of that layer's weights.
  __device__ float feature(int row, int column) const {
    const int inputs = mlp_.shape.inputs;
    if (column >= columns_) return 0;
    if (row >= inputs) return context(row - inputs, group_of(column));
    return standardized(mlp_.point_scaling, Index{blockIdx.y} * inputs + row,
                        mlp_.points[offset(inputs, row, column)]);
  }

 private:
  __device__ static float* shared(int offset) { return dynamic_shared<float>() + offset; }
  __device__ int* group_table() const { return dynamic_shared<int>() + plan_.group_table; }
  __device__ Index first() const { return index_ * kTileSamples; }
  __device__ Index offset(int rows, int row, int column) const {
    return (Index{blockIdx.y} * rows + row) * plan_.samples + first() + column;
  }

  const MlpBatch& mlp_;
  const Plan& plan_;
  Index index_, first_group_;
  int columns_;
};

}  // namespace ddf::cuda::fused

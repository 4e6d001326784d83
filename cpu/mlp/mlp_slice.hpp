// What the passes through a group of networks share: how the work is cut, and where things lie.
//
// A tile of samples goes through all layers while it is in cache. Hidden activations are stored a
// sample to a row, so that the forward product, the backward product and the weight gradient all
// broadcast their left matrix and stream their right one, and no activation is ever transposed.
#pragma once

#include <algorithm>

#include "cpu/mlp/product.hpp"
#include "cpu/runtime/kernels.hpp"

namespace ddf::cpu {

static_assert(MlpShape::kUnit % kRowUnit == 0);

/// Into how many slices each network's samples are cut: the fewest that leave the threads idle for
/// at most an eighth of the time, since each further slice has a gradient to be summed.
inline Index slices_per_network(const MlpBatch& mlp, const Workers& workers) {
  const Index most = ceil_div(mlp.batch.samples(), 64);
  for (Index slices = 1; slices < most; ++slices) {
    const Index tasks = slices * mlp.networks;
    if (8 * tasks >= 7 * round_up(tasks, workers.threads())) return slices;
  }
  return most;
}

/// One network and a run of its samples.
class MlpSlice {
 public:
  /// Whole register blocks of six or eight rows. Weights stay in L1 and a tile's activations stream
  /// from L2, which measures faster than tiles small enough for L1, even for narrow layers.
  static constexpr Index kTile = 192;

  MlpSlice(const MlpBatch& mlp, Index slices, Index task, Workers& workers)
      : mlp_(mlp), workers_(workers), network_(task / slices), width_(mlp.shape.padded()) {
    const Index first = mlp.batch.samples() * (task % slices) / slices;
    samples_ = {first, mlp.batch.samples() * (task % slices + 1) / slices - first};
    const Index first_group = first / mlp.batch.group_size;
    groups_ = {first_group, ceil_div(samples_.end(), mlp.batch.group_size) - first_group};
  }

  const MlpBatch& mlp() const { return mlp_; }
  const MlpShape& shape() const { return mlp_.shape; }
  Index network() const { return network_; }
  Index width() const { return width_; }
  Range groups() const { return groups_; }

  /// Rows a power of two apart would share cache sets.
  Index pitch() const { return width_ <= 64 ? width_ : width_ + kRowUnit; }

  template <class Work>
  void for_tiles(const Work& work) const {
    for (Index first = samples_.first; first < samples_.end(); first += kTile) {
      work(Range{first, std::min(kTile, samples_.end() - first)});
    }
  }

  /// `after_relu` says that the left matrix holds hidden units, or the gradient in them.
  void multiply(const Product& product, bool after_relu) const {
    if (after_relu) {
      workers_.skipped() += multiply_sparse(product, workers_.caches());
    } else {
      cpu::multiply(product);
    }
  }

  /// Writes the group of each sample in a tile, counted from the slice's first.
  void find_groups(Range tile, int* groups) const {
    const Index size = mlp_.batch.group_size;
    for (Index s = 0, group = tile.first / size; s < tile.size; ++group) {
      const Index end = std::min((group + 1) * size - tile.first, tile.size);
      for (; s < end; ++s) groups[s] = static_cast<int>(group - groups_.first);
    }
  }

  const float* parameters() const { return mlp_.parameters + network_ * shape().parameter_count(); }
  Rows<const float> weights(int layer) const {
    return {parameters() + shape().weight_offset(layer), width_};
  }
  Rows<const float> bias(int layer) const { return {parameters() + shape().bias_offset(layer), 0}; }

  /// This network's part of an array of shape [networks][rows][samples], from a tile's start.
  template <class T>
  Rows<T> features(T* array, int rows, Range tile) const {
    const Index samples = mlp_.batch.samples();
    return {array + network_ * rows * samples + tile.first, samples};
  }

  template <class T>
  Rows<T> kept(T* activations, int layer, Range tile) const {
    const Index row = (Index{layer} * mlp_.networks + network_) * mlp_.batch.samples() + tile.first;
    return {activations + row * pitch(), pitch()};
  }

  /// The kept rows after a tile's, which the next tile needs. Many networks' activations outgrow
  /// the caches, and narrow layers do too little arithmetic to hide the wait for them.
  Rows<const float> upcoming(const float* activations, int layer, Range tile) const {
    const Index left = (mlp_.networks - network_) * mlp_.batch.samples() - tile.end();
    if (activations == nullptr || left < tile.size) return {};
    return kept(activations, layer, tile).from(tile.size);
  }

  void standardize_points(Range tile, Rows<float> standardized) const {
    const Rows<const float> points = features(mlp_.points, shape().inputs, tile);
    for (int i = 0; i < shape().inputs; ++i) {
      const float shift = mlp_.point_scaling.shift[network_ * shape().inputs + i];
      const float scale = mlp_.point_scaling.scale[network_ * shape().inputs + i];
      for (Index s = 0; s < tile.size; ++s) standardized[i][s] = (points[i][s] - shift) * scale;
    }
  }

 private:
  const MlpBatch& mlp_;
  Workers& workers_;
  Index network_;
  Index width_;
  Range samples_, groups_;
};

/// A pass that sums nothing can have more slices, which lets a quicker thread take over some.
inline Index slices_without_sums(const MlpBatch& mlp, const Workers& workers) {
  const Index fewest = slices_per_network(mlp, workers);
  if (workers.threads() == 1) return fewest;
  return fewest * std::clamp<Index>(mlp.batch.samples() / (fewest * 6 * MlpSlice::kTile), 1, 8);
}

inline Rows<const float> standardize_context(const MlpBatch& mlp, Scratch& scratch) {
  const Index groups = mlp.batch.groups;
  // One row more, so that a network without context still gets a valid pointer.
  const Rows<float> standardized{scratch.take((mlp.context_used + 1) * groups), groups};
  for (int i = 0; i < mlp.context_used; ++i) {
    const float shift = mlp.context_scaling.shift[i];
    const float scale = mlp.context_scaling.scale[i];
    for (Index g = 0; g < groups; ++g) {
      standardized[i][g] = (mlp.context[i * groups + g] - shift) * scale;
    }
  }
  return standardized;
}

}  // namespace ddf::cpu

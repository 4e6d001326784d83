// Draws from Gaussian mixtures, and their −log densities with gradients.
#include <algorithm>

#include "core/base/fast_math.hpp"
#include "cpu/runtime/kernels.hpp"
#include "cpu/runtime/random.hpp"

#define HWY_TARGET_INCLUDE "cpu/ensemble/gaussians.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

/// Up to kTile samples of one group, and the components that they see.
struct Tile {
  const Gaussians& gaussians;
  Batch batch;
  Index group;
  Range samples;

  Range components() const {
    return gaussians.one_per_group ? Range{group, 1} : Range{0, gaussians.components};
  }
  float mean(Index component, int i) const {
    const float own = gaussians.means[component * gaussians.dimension + i];
    return gaussians.centres == nullptr ? own : own + gaussians.centres[i * batch.groups + group];
  }
  template <class T>
  Rows<T> rows(T* array) const {
    return {array + samples.first, batch.samples()};
  }

  /// Row i of M · in, or of Mᵀ · in, for a component's triangular or diagonal matrix M. The
  /// triangular product takes whole rows of the tile, so that its sums stay in registers.
  void apply(const float* matrices, Index component, bool transpose, int i, Rows<const float> in,
             float* out) const {
    const Index d = gaussians.dimension;
    const float* matrix = matrices + component * gaussians.matrix_size();
    if (gaussians.diagonal) {
      const float entry = matrix[i];
      for (Index s = 0; s < samples.size; ++s) out[s] = entry * in[i][s];
      return;
    }
    hn::Vec<Tag> sums[kTile / kLanes];
    for (auto& sum : sums) sum = hn::Zero(kTag);
    for (Index j = transpose ? i : 0; j < (transpose ? d : i + 1); ++j) {
      const auto entry = hn::Set(kTag, matrix[transpose ? j * d + i : i * d + j]);
      HWY_UNROLL(16)
      for (Index v = 0; v < kTile / kLanes; ++v) {
        sums[v] = hn::MulAdd(entry, hn::Load(kTag, in[j] + v * kLanes), sums[v]);
      }
    }
    HWY_UNROLL(16)
    for (Index v = 0; v < kTile / kLanes; ++v) hn::StoreU(sums[v], kTag, out + v * kLanes);
  }
};

void sample_tile(const SampleGaussians& op, Index group, Range samples, Scratch& scratch) {
  const Gaussians& gaussians = op.gaussians;
  const Tile tile{gaussians, op.batch, group, samples};
  const Stream stream = op.draws.now();
  const Index draws = gaussians.component_draw();
  const Rows<float> normals{scratch.take(draws * 4 * kTile), kTile};
  fill_normals(stream, samples, {0, draws}, normals);

  const Range components = tile.components();
  int picked[kTile];
  std::fill_n(picked, kTile, components.first);
  for (Index s = 0; components.size > 1 && s < samples.size; ++s) {
    picked[s] = gaussians.pick_component(stream.words(samples.first + s, draws).x);
  }

  float spread[kTile];
  const bool accumulate = op.accumulate;
  for (int i = 0; i < gaussians.dimension; ++i) {
    float* point = tile.rows(op.points)[i];
    if (!accumulate) std::fill_n(point, samples.size, 0.F);
    for (Index c = components.first; c < components.end(); ++c) {
      tile.apply(gaussians.factors, c, false, i, normals, spread);
      const float mean = tile.mean(c, i);
      for (Index s = 0; s < samples.size; ++s) point[s] += picked[s] == c ? mean + spread[s] : 0;
    }
  }
}

class EnergyTile {
 public:
  EnergyTile(const GaussianEnergy& op, Index group, Range samples, Scratch& scratch)
      : op_(op),
        tile_{op.gaussians, op.batch, group, samples},
        size_(samples.size),
        centred_{scratch.take(op.gaussians.dimension * kTile), kTile},
        whitened_{scratch.take(op.gaussians.dimension * kTile), kTile},
        parts_{scratch.take(tile_.components().size * kTile), kTile} {}

  void run() const {
    const Range components = tile_.components();
    for (Index c = 0; c < components.size; ++c) component_energy(components.first + c, parts_[c]);
    float mixed[kTile];
    const float* energy = components.size == 1 ? parts_[0] : mix(mixed);
    const float offset = op_.offsets == nullptr ? 0 : op_.offsets[tile_.group];
    const float factor = op_.factor;
    float* result = op_.energies + tile_.samples.first;
    if (!op_.accumulate) std::fill_n(result, size_, 0.F);
    for (Index s = 0; s < size_; ++s) result[s] += factor * energy[s] + offset;
    if (op_.gradient != nullptr) write_gradient(energy);
  }

 private:
  void whiten(Index component) const {
    for (int i = 0; i < op_.gaussians.dimension; ++i) {
      const float mean = tile_.mean(component, i);
      const float* point = tile_.rows(op_.points)[i];
      for (Index s = 0; s < size_; ++s) centred_[i][s] = point[s] - mean;
      if (!op_.gaussians.diagonal) std::fill(centred_[i] + size_, centred_[i] + kTile, 0.F);
      tile_.apply(op_.gaussians.whiteners, component, false, i, centred_, whitened_[i]);
    }
  }

  void component_energy(Index component, float* energy) const {
    whiten(component);
    std::fill_n(energy, size_, -op_.gaussians.log_peaks[component]);
    for (int i = 0; i < op_.gaussians.dimension; ++i) {
      for (Index s = 0; s < size_; ++s) energy[s] += 0.5F * whitened_[i][s] * whitened_[i][s];
    }
  }

  const float* mix(float* mixed) const {
    const Index components = tile_.components().size;
    std::copy_n(parts_[0], size_, mixed);
    for (Index c = 1; c < components; ++c) {
      for (Index s = 0; s < size_; ++s) mixed[s] = std::min(mixed[s], parts_[c][s]);
    }
    float sum[kTile] = {};
    for (Index c = 0; c < components; ++c) {
      for (Index s = 0; s < size_; ++s) sum[s] += fast_exp(mixed[s] - parts_[c][s]);
    }
    for (Index s = 0; s < size_; ++s) mixed[s] -= fast_log(sum[s]);
    return mixed;
  }

  /// Each component's gradient, weighted by its share of the density.
  void write_gradient(const float* energy) const {
    const Range components = tile_.components();
    float share[kTile];
    float own[kTile];
    for (Index c = 0; c < components.size; ++c) {
      if (components.size > 1) whiten(components.first + c);
      for (Index s = 0; s < size_; ++s) share[s] = fast_exp(energy[s] - parts_[c][s]);
      for (int i = 0; i < op_.gaussians.dimension; ++i) {
        tile_.apply(op_.gaussians.whiteners, components.first + c, true, i, whitened_, own);
        float* gradient = tile_.rows(op_.gradient)[i];
        if (c == 0) std::fill_n(gradient, size_, 0.F);
        for (Index s = 0; s < size_; ++s) gradient[s] += share[s] * own[s];
      }
    }
  }

  const GaussianEnergy& op_;
  Tile tile_;
  Index size_;
  Rows<float> centred_, whitened_, parts_;
};

/// Calls work(group, samples, scratch) for each tile of each group.
template <class Work>
void for_group_tiles(const Batch& batch, Workers& workers, const Work& work) {
  const Index size = batch.group_size;
  const Index tiles = ceil_div(size, kTile);
  workers.for_each(batch.groups * tiles, [&](Index task, Scratch& scratch) {
    const Index group = task / tiles;
    const Index first = task % tiles * kTile;
    work(group, Range{group * size + first, std::min(kTile, size - first)}, scratch);
  });
}

void sample_gaussians(const SampleGaussians& op, Workers& workers) {
  for_group_tiles(op.batch, workers, [&](auto&&... tile) { sample_tile(op, tile...); });
}

void gaussian_energy(const GaussianEnergy& op, Workers& workers) {
  for_group_tiles(op.batch, workers, [&](auto&&... tile) { EnergyTile(op, tile...).run(); });
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(SampleGaussians, sample_gaussians)
DDF_EXECUTE_BY(GaussianEnergy, gaussian_energy)
#endif

// The tiling of the fused passes. A block takes 64 samples of one network through all layers, as
// [unit][sample] in shared memory. Each warp owns a strip of 16 units, so one kernel serves every
// width, and a weight is read by one warp only and needs no block-wide staging.
#pragma once

#include "backend/operations/mlp_operations.hpp"
#include "cuda/device/quad.cuh"
#include "cuda/device/threads.cuh"

namespace ddf::cuda::fused {

constexpr int kTileSamples = 64;
constexpr int kStripRows = MlpShape::kUnit;

/// Sixteen warps leave a thread 128 registers. Wider layers are large enough products for cuBLAS.
constexpr int kMostUnits = 256;
constexpr int kMostThreads = kMostUnits / kStripRows * kWarpSize;

/// The distance between rows of a tile. The extra quad, of four floats, puts the quads of eight
/// consecutive rows in different banks of shared memory.
constexpr int kPitch = kTileSamples + kQuad;

/// In FP32 a product's left factor passes through a warp's own [16][16] piece of shared memory, as
/// [depth][row]. It is consumed eight terms at a time, which is also the depth of a TF32
/// instruction.
constexpr int kStagedDepth = 16;
constexpr int kStagedPitch = kStripRows + kQuad;
constexpr int kDepthStep = 8;

/// Units in a warp's piece of a weight gradient.
constexpr int kOuterColumns = 32;

/// Groups of this size or more share the context's half of the first layer. For smaller ones it is
/// cheaper to treat the context as further inputs of each sample.
constexpr int kLeastSharingGroup = 16;
constexpr int kMostSharingGroups = kTileSamples / kLeastSharingGroup + 1;

constexpr int kStagedWords = kStagedDepth * kStagedPitch;

/// Sizes and offsets, worked out on the host. As a kernel's parameter they lie in the constant
/// bank, where instructions read them at no cost in registers.
struct Plan {
  explicit Plan(const MlpBatch& mlp)
      : samples(mlp.batch.samples()),
        tiles(ceil_div(samples, kTileSamples)),
        units(static_cast<int>(mlp.shape.padded())),
        warps(units / kStripRows),
        rows(static_cast<int>(round_up(units, kOuterColumns))),
        shares_context(mlp.batch.group_size >= kLeastSharingGroup),
        features(mlp.shape.inputs + (shares_context ? 0 : mlp.context_used)),
        parameter_count(static_cast<int>(mlp.shape.parameter_count())),
        context_weights(static_cast<int>(mlp.shape.context_offset())),
        first_bias(static_cast<int>(mlp.shape.bias_offset(0))),
        layer_stride(static_cast<int>(mlp.shape.weight_offset(2) - mlp.shape.weight_offset(1))),
        output_bias(static_cast<int>(mlp.shape.bias_offset(mlp.shape.depth))),
        staging(rows * kPitch),
        group_rows(staging + warps * kStagedWords),
        group_table(group_rows + kMostSharingGroups * units) {}

  /// Where a layer's weights start among a network's parameters, for any layer but the first.
  DDF_HD int weight_offset(int layer) const { return bias_offset(layer - 1) + units; }
  /// Where a hidden layer's biases start.
  DDF_HD int bias_offset(int layer) const { return first_bias + layer * layer_stride; }

  std::size_t shared_bytes() const { return (group_table + kTileSamples) * sizeof(float); }
  Grid grid(Index per_network, Index networks) const {
    return {blocks(per_network, networks), static_cast<unsigned>(warps * kWarpSize),
            shared_bytes()};
  }

  Index samples, tiles;
  int units, warps;
  int rows;  ///< The tile's: the units, rounded up to whole pieces of a weight gradient.
  bool shares_context;
  int features;  ///< How many inputs of the first layer each sample has of its own.
  // Offsets in a network's parameters.
  int parameter_count, context_weights, first_bias, layer_stride, output_bias;
  // Offsets in shared memory, each a multiple of a quad.
  int staging, group_rows, group_table;
};

}  // namespace ddf::cuda::fused

// The products that the fused passes are made of. The tile is always the right factor. `Math` is
// Fp32 or Tf32, and every thread of the block calls each function.
#pragma once

#include "cuda/device/reduce.cuh"
#include "cuda/mlp/tf32_sums.cuh"
#include "cuda/mlp/tile.cuh"

namespace ddf::cuda::fused {

/// Up to so many rows go by plain dot products, since they would leave most of a strip empty.
constexpr int kMostNarrowRows = 4;

template <class Math>
__device__ void store_in_tile(int row, int column, float4 quad) {
  store_quad(Tile::row(row) + column, {Math::stored(quad.x), Math::stored(quad.y),
                                       Math::stored(quad.z), Math::stored(quad.w)});
}

/// sum += the warp's strip of weightsᵀ · tile, for weights [depth][units].
template <class Strip>
__device__ void add_forward(Strip& sum, const Tile& tile, const float* weights, int depth) {
  sum.add_transposed({weights + Tile::own_strip(), tile.units(), kStripRows, depth, tile.staging()},
                     Tile::row(0));
}

/// sum += weights · tile, for up to a strip of weights [rows][units].
template <class Strip>
__device__ void add_backward(Strip& sum, const Tile& tile, const float* weights, int rows) {
  sum.add_plain({weights, tile.units(), rows, tile.units(), tile.staging()}, Tile::row(0));
}

/// As add_forward, on the values source(row, column), which overwrite the tile a tileful at a time.
template <class Math, class Source>
__device__ void add_forward_from(typename Math::Strip& sum, const Tile& tile, const float* weights,
                                 int rows, Source source) {
  for (int first = 0; first < rows; first += tile.rows()) {
    const int depth = smaller(tile.rows(), rows - first);
    __syncthreads();
    for_block(static_cast<int>(round_up(depth, kDepthStep)) * kTileSamples, [&](int entry) {
      const int row = entry / kTileSamples;
      const int column = entry % kTileSamples;
      Tile::row(row)[column] = row < depth ? Math::stored(source(first + row, column)) : 0;
    });
    __syncthreads();
    add_forward(sum, tile, weights + first * tile.units(), depth);
  }
}

/// Overwrites the tile with epilogue(unit, column, quad) of every warp's strip. The sums wait in
/// registers until all warps have read the old values, so one tile serves as input and output.
template <class Math, class Epilogue>
__device__ void replace_tile(const typename Math::Strip& sum, Epilogue epilogue) {
  __syncthreads();
  sum.drain([&](int row, int column, float4 quad) {
    const int unit = Tile::own_strip() + row;
    store_in_tile<Math>(unit, column, epilogue(unit, column, quad));
  });
  __syncthreads();
}

/// Calls sink(row, column, value) for weights · tile, with weights [rows][units].
template <class Math, class Sink>
__device__ void emit_rows(const Tile& tile, const float* weights, int rows, Sink sink) {
  if (rows <= kMostNarrowRows) {
    for_block(rows * kTileSamples, [&](int entry) {
      const int row = entry / kTileSamples;
      const int column = entry % kTileSamples;
      float sum = 0;
      for (int k = 0; k < tile.units(); k += kQuad) {
        for_quad(fetch_quad(weights + (row * tile.units() + k)),
                 [&](int i, float weight) { sum += weight * Tile::row(k + i)[column]; });
      }
      sink(row, column, sum);
    });
    return;
  }
  for (int first = Tile::own_strip(); first < rows; first += tile.units()) {
    typename Math::Strip sum;
    add_backward(sum, tile, weights + first * tile.units(), rows - first);
    sum.drain([&](int row, int column, float4 quad) {
      if (first + row >= rows) return;
      for_quad(quad, [&](int i, float value) { sink(first + row, column + i, value); });
    });
  }
}

/// Calls sink(unit, Σ factor(column) · tile[unit][column]). Two lanes share each unit of a strip.
template <class Factor, class Sink>
__device__ void emit_row_sums(const Tile& tile, Factor factor, Sink sink) {
  constexpr int kHalf = kTileSamples / 2;
  float* factors = tile.staging();
  __syncwarp();
  for (int column = lane_index(); column < kTileSamples; column += kWarpSize) {
    factors[column] = factor(column);
  }
  __syncwarp();

  const int unit = Tile::own_strip() + lane_index() % kStripRows;
  const int first = lane_index() / kStripRows * kHalf;
  float sum = 0;
#pragma unroll
  for (int i = 0; i < kHalf; i += kQuad) {
    sum += dot(load_quad(factors + first + i), load_quad(Tile::row(unit) + first + i));
  }
  sum = warp_sum(sum, kStripRows);
  if (first == 0) sink(unit, sum);
}

/// Calls sink(row, unit, values) for left · tileᵀ, where left(row, column) is a quad of a matrix
/// with `rows` rows. The values are one or a quad. Which thread gets an entry depends on `rows`
/// alone.
template <class Math, class Quads, class Sink>
__device__ void emit_outer(const Tile& tile, int rows, Quads left, Sink sink) {
  const auto strips = static_cast<int>(ceil_div(rows, kStripRows));
  for (int task = warp_index(); task < strips * (tile.rows() / kOuterColumns);
       task += tile.warps()) {
    const int first_row = task % strips * kStripRows;
    const int first_unit = task / strips * kOuterColumns;
    typename Math::Outer sum;
    sum.add(
        tile.staging(), rows - first_row,
        [&](int row, int column) { return left(first_row + row, column); }, Tile::row(first_unit));
    // The tile's rows beyond the last unit hold no particular values. Their sums are dropped here.
    sum.drain([&](int row, int unit, auto value) {
      if (first_row + row < rows && first_unit + unit < tile.units()) {
        sink(first_row + row, first_unit + unit, value);
      }
    });
  }
}

/// As emit_outer, where source(row, column) is a single value and there may be only a few rows.
template <class Math, class Source, class Sink>
__device__ void emit_outer_from(const Tile& tile, int rows, Source source, Sink sink) {
  if (rows > kMostNarrowRows) {
    const auto quad = [&](int row, int column) {
      return make_quad([&](int i) { return source(row, column + i); });
    };
    emit_outer<Math>(tile, rows, quad, sink);
    return;
  }
  for (int row = 0; row < rows; ++row) {
    emit_row_sums(
        tile, [&](int column) { return source(row, column); },
        [&](int unit, float sum) { sink(row, unit, sum); });
  }
}

}  // namespace ddf::cuda::fused

// Covariances and affine maps of an ensemble, a centred tile at a time, and the factor between
// them.
#include <algorithm>
#include <numeric>

#include "cpu/mlp/product.hpp"
#include "cpu/runtime/kernels.hpp"

namespace ddf::cpu {
namespace {

constexpr Index kBlock = 256;
constexpr Index kPitch = kBlock + kRowUnit;  // rows a power of two apart would share cache sets
// Enough pieces for a large machine; their number fixes the order of summation.
constexpr Index kMaxPieces = 64;

/// Copies a tile less its centres, padded with zeros to whole vectors.
void centre(const CentredRows& source, Index samples, Range tile, Rows<float> centred) {
  for (int r = 0; r < source.rows; ++r) {
    const float* values = source.values + r * samples + tile.first;
    // Two floats carry the centre, in case the spread is tiny beside it.
    const auto high = static_cast<float>(source.centres[r]);
    const auto low = static_cast<float>(source.centres[r] - high);
    for (Index s = 0; s < tile.size; ++s) centred[r][s] = (values[s] - high) - low;
    std::fill(centred[r] + tile.size, centred[r] + round_up(tile.size, kRowUnit), 0.F);
  }
}

void add_cross_products(const Covariance& op, Range piece, double* sums, Scratch& scratch) {
  const Index entries = Index{op.left.rows} * op.right.rows;
  const Rows<float> left{scratch.take(op.left.rows * kPitch), kPitch};
  const Rows<float> right{scratch.take(op.right.rows * kPitch), kPitch};
  const Rows<float> dots{scratch.take(entries), op.right.rows};
  for (Index first = piece.first; first < piece.end(); first += kBlock) {
    const Range tile{first, std::min(kBlock, piece.end() - first)};
    centre(op.left, op.samples, tile, left);
    centre(op.right, op.samples, tile, right);
    for (int r = 0; op.weights != nullptr && r < op.right.rows; ++r) {
      for (Index s = 0; s < tile.size; ++s) right[r][s] *= op.weights[first + s];
    }
    multiply(
        RowDots{op.left.rows, op.right.rows, round_up(tile.size, kRowUnit), left, right, dots});
    for (Index n = 0; n < entries; ++n) sums[n] += dots.first[n];
  }
}

void map_tile(const AffineMap& op, Range tile, Scratch& scratch) {
  const Rows<float> input{scratch.take(op.input.rows * kPitch), kPitch};
  const Rows<float> product{scratch.take(op.rows * kPitch), kPitch};
  centre(op.input, op.samples, tile, input);
  multiply(Product{.rows = op.rows,
                   .inner = op.input.rows,
                   .columns = round_up(tile.size, kRowUnit),
                   .left = {op.matrix, op.input.rows, 1},
                   .right = input,
                   .result = product});
  const float keep = op.keep;
  for (int r = 0; r < op.rows; ++r) {
    float* output = op.output + r * op.samples + tile.first;
    const float bias = op.bias[r];
    if (keep == 0) std::fill_n(output, tile.size, 0.F);
    for (Index s = 0; s < tile.size; ++s) output[s] = keep * output[s] + (bias + product[r][s]);
  }
}

}  // namespace

void execute(const Covariance& op, Workers& workers) {
  const Index entries = Index{op.left.rows} * op.right.rows;
  const Index piece = round_up(ceil_div(op.samples, kMaxPieces), 4 * kBlock);
  const Index pieces = ceil_div(op.samples, piece);
  auto* sums = workers.common().take_zeroed<double>(pieces * entries);
  workers.for_ranges(op.samples, piece, [&](Range range, Scratch& scratch) {
    add_cross_products(op, range, sums + range.first / piece * entries, scratch);
  });
  const double scale = op.weights == nullptr ? 1.0 / static_cast<double>(op.samples) : 1.0;
  std::fill_n(op.result, entries, 0.0);
  for (Index p = 0; p < pieces; ++p) {
    for (Index n = 0; n < entries; ++n) op.result[n] += scale * sums[p * entries + n];
  }
}

// Row by row, so that each product runs along two rows of the factor.
void execute(const FactorInnovations& op, Workers& /*workers*/) {
  const int m = op.observed;
  for (int p = 0; p <= m; ++p) {
    double* own = op.factor + Index{p} * m;
    std::fill_n(own, m, 0.0);
    for (int q = 0; q < std::min(p + 1, m); ++q) {
      const double* other = op.factor + Index{q} * m;
      const double rest = op.entry(p, q) - std::transform_reduce(own, own + q, other, 0.0);
      own[q] = p == q ? FactorInnovations::root(rest) : rest / other[q];
    }
  }
  double log_density = 0;
  for (int j = 0; j < m; ++j) {
    op.report[j] = op.entry(m, j);
    op.report[m + j] = op.entry(j, j);
    log_density += op.log_density(j);
  }
  op.report[Index{2} * m] = log_density;
}

void execute(const AffineMap& op, Workers& workers) {
  workers.for_ranges(op.samples, kBlock,
                     [&](Range tile, Scratch& scratch) { map_tile(op, tile, scratch); });
}

}  // namespace ddf::cpu

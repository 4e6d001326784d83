#include "cpu/mlp/product.hpp"

#include <algorithm>

#define HWY_TARGET_INCLUDE "cpu/mlp/product.cpp"
#include "cpu/mlp/product_blocks.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

// Six rows of sums take three quarters of the registers: 24 of AVX-512's 32, or 12 of 16.
constexpr int kPanelVectors = kLanes == 16 ? 4 : 2;
// A panel of the right matrix fills half of a 32 KB L1 cache.
constexpr Index kPanelFloats = 4096;

/// Gives kRows rows of the result.
template <int kRows, int kVectors>
HWY_INLINE void multiply_band(const Product& p, Index row) {
  for (Index column = 0; column < p.columns; column += kVectors * kLanes) {
    Block<kRows, kVectors> block;
    block.start(p, row, column);
    prefetch_rows<Level::kL2, kVectors * kLanes>(p.upcoming.from(row, column), kRows);
    block.accumulate(p, row, column, 0);
    block.finish(p, row, column);
  }
}

/// One row has too few sums to hide their latency, so it deals the inner indices out to several.
template <int kVectors>
HWY_INLINE void multiply_lone_row(const Product& p, Index row) {
  constexpr int kWays = 4;
  const float* left = p.left.first + row * p.left.row_stride;
  const Index dealt = p.inner / kWays * kWays;
  for (Index column = 0; column < p.columns; column += kVectors * kLanes) {
    Block<kWays, kVectors> ways;
    ways.clear();
    for (Index k = 0; k < dealt; k += kWays) {
      ways.each([&](Vector& sum, int way, Index j) HWY_ATTR {
        sum = hn::MulAdd(hn::Set(kTag, left[(k + way) * p.left.column_stride]),
                         hn::LoadU(kTag, p.right[k + way] + column + j), sum);
      });
    }
    Block<1, kVectors> block;
    block.start(p, row, column);
    ways.each([&](Vector& sum, int /*way*/, Index j) HWY_ATTR {
      block.sums[0][j / kLanes] = hn::Add(block.sums[0][j / kLanes], sum);
    });
    block.accumulate(p, row, column, dealt);
    block.finish(p, row, column);
  }
}

/// A wide matrix's rows are too far apart for the hardware's prefetchers. Each band therefore asks
/// for the next band's sums, and for its share of the next panel.
template <int kRows, int kVectors>
HWY_INLINE void prefetch_ahead(const Product& p, Index row, Rows<const float> next_panel,
                               Index share) {
  constexpr Index kColumns = kVectors * kLanes;
  prefetch_rows<Level::kL1, kColumns>(p.mask.from(row), kRows);
  if (row + Index{2} * kRows <= p.rows)
    prefetch_rows<Level::kL1, kColumns>(p.result.from(row + kRows), kRows);
  const Index first = std::min(row / kRows * share, p.inner);
  prefetch_rows<Level::kL2, kColumns>(next_panel.from(first), std::min(share, p.inner - first));
}

/// For a right matrix that fits in L1; if it is one panel of several, `next_panel` is the next.
/// Takes the product by value: stores to the result then cannot alias its fields.
template <int kVectors>
// NOLINTNEXTLINE(performance-unnecessary-value-param)
HWY_NOINLINE void multiply_panel(const Product p, Rows<const float> next_panel = {}) {
  // Two FMA units with a latency of four need at least eight independent sums. For that reason the
  // last eight rows go as four and four, rather than six and two.
  constexpr int kRows = kVectors == kPanelVectors ? 6 : 8;
  const Index end = kRows == 6 && p.rows % 6 == 2 ? p.rows - 8 : p.rows;
  Index row = 0;
  const Index share =
      next_panel.first == nullptr ? 0 : ceil_div(p.inner * kRows, std::max<Index>(end, kRows));
  for (; row + kRows <= end; row += kRows) {
    if (share > 0) prefetch_ahead<kRows, kVectors>(p, row, next_panel, share);
    multiply_band<kRows, kVectors>(p, row);
  }
  for (; row + 4 <= p.rows; row += 4) multiply_band<4, kVectors>(p, row);
  for (; row < p.rows; ++row) multiply_lone_row<kVectors>(p, row);
}

/// A stretch of the left matrix stays in L2 while the panels that multiply it pass through L1.
template <int kVectors>
HWY_NOINLINE void multiply_by_panels(const Product& p, Range columns) {
  constexpr Index kColumns = kVectors * kLanes;
  const Index depth = ceil_div(p.inner, ceil_div(p.inner * kColumns, kPanelFloats));
  // Rows of a wide matrix fall into the same few cache sets; a dense copy pays off when reused.
  const bool pack = p.right.pitch > 64 && p.rows >= kRowsToPack;
  HWY_ALIGN float panel[kPanelFloats];
  for (Index k = 0; k < p.inner; k += depth) {
    for (Index column = columns.first; column < columns.end(); column += kColumns) {
      Product part = part_of(p, {column, kColumns}, {k, std::min(depth, p.inner - k)});
      const Rows<const float> next =
          part.right.from(0, column + kColumns < columns.end() ? kColumns : 0);
      if (pack) part.right = pack_panel<kColumns>(part.right, part.inner, panel);
      multiply_panel<kVectors>(part, p.result.pitch > kNearPitch ? next : Rows<const float>{});
    }
  }
}

/// Takes as many columns from `first` as blocks of this width can, and returns the next.
template <int kVectors>
HWY_INLINE Index multiply_columns(const Product& p, Index first) {
  constexpr Index kColumns = kVectors * kLanes;
  const Range columns{first, (p.columns - first) / kColumns * kColumns};
  if (p.inner * columns.size > kPanelFloats) {
    for (Index row = 0; row < p.rows; row += kStretchRows)
      multiply_by_panels<kVectors>(rows_of(p, {row, std::min(kStretchRows, p.rows - row)}),
                                   columns);
  } else if (columns.size > 0) {
    multiply_panel<kVectors>(part_of(p, columns, {0, p.inner}));
  }
  return columns.end();
}

void multiply_matrices(const Product& p) {
  [[maybe_unused]] const Index done = multiply_columns<kPanelVectors>(p, 0);
  if constexpr (kPanelVectors * kLanes > kRowUnit)
    multiply_columns<1>(p, multiply_columns<2>(p, done));
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(multiply_matrices);

void multiply(const Product& product) { HWY_DYNAMIC_DISPATCH(multiply_matrices)(product); }

}  // namespace ddf::cpu
#endif

#include "cpu/product.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/product.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kRowUnit>;
using Vector = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr Index kLanes = hn::MaxLanes(kTag);

// Six rows of sums take three quarters of the registers: 24 of AVX-512's 32, or 12 of 16.
constexpr int kPanelVectors = kLanes == 16 ? 4 : 2;
// A panel of the right matrix fills half of a 32 KB L1 cache.
constexpr Index kPanelFloats = 4096;
// So many rows of the left matrix, as deep as a panel, take under half of a 512 KB L2 cache.
constexpr Index kStretchRows = 192;
// Results with rows up to this far apart stay in L2, and gain nothing from prefetching.
constexpr Index kNearPitch = 192;

enum class Level { kL2 = 2, kL1 = 3 };

template <Level kLevel, Index kColumns>
HWY_INLINE void prefetch_rows(Rows<const float> rows, Index count) {
  if (rows.first == nullptr) return;
  for (Index r = 0; r < count; ++r) {
    for (Index j = 0; j < kColumns; j += kRowUnit)
      __builtin_prefetch(rows[r] + j, 0, static_cast<int>(kLevel));
  }
}

/// Sums for a block of the result. They stay in registers while the inner dimension passes by.
template <int kRows, int kVectors>
struct Block {
  Vector sums[kRows][kVectors];

  template <class Visit>
  HWY_INLINE void each(const Visit& visit) {
    HWY_UNROLL(8)
    for (int r = 0; r < kRows; ++r) {
      HWY_UNROLL(4)
      for (int v = 0; v < kVectors; ++v) visit(sums[r][v], r, v * kLanes);
    }
  }

  HWY_INLINE void clear() {
    each([](Vector& sum, int /*r*/, Index /*j*/) HWY_ATTR { sum = hn::Zero(kTag); });
  }

  HWY_INLINE void start(const Product& p, Index row, Index column) {
    if (p.start.first == nullptr) {
      clear();
    } else if (p.start_rows == nullptr) {
      each([&](Vector& sum, int r, Index j)
               HWY_ATTR { sum = hn::LoadU(kTag, p.start[row + r] + column + j); });
    } else {
      each([&](Vector& sum, int r, Index j)
               HWY_ATTR { sum = hn::LoadU(kTag, p.start[p.start_rows[row + r]] + column + j); });
    }
    if (p.row_bias == nullptr) return;
    each([&](Vector& sum, int r, Index /*j*/)
             HWY_ATTR { sum = hn::Add(sum, hn::Set(kTag, p.row_bias[row + r])); });
  }

  HWY_INLINE void accumulate(const Product& p, Index row, Index column, Index first_inner) {
    const float* left = p.left.first + row * p.left.row_stride;
    for (Index k = first_inner; k < p.inner; ++k) {
      each([&](Vector& sum, int r, Index j) HWY_ATTR {
        const float factor = left[k * p.left.column_stride + r * p.left.row_stride];
        sum = hn::MulAdd(hn::Set(kTag, factor), hn::LoadU(kTag, p.right[k] + column + j), sum);
      });
    }
  }

  HWY_INLINE void finish(const Product& p, Index row, Index column) {
    if (p.relu) {  // a comparison, not Max, so that a NaN stays one
      each([](Vector& sum, int /*r*/, Index /*j*/)
               HWY_ATTR { sum = hn::IfThenZeroElse(hn::Lt(sum, hn::Zero(kTag)), sum); });
    } else if (p.mask.first != nullptr) {
      each([&](Vector& sum, int r, Index j) HWY_ATTR {
        const Vector gate = hn::LoadU(kTag, p.mask[row + r] + column + j);
        sum = hn::IfThenElseZero(hn::Gt(gate, hn::Zero(kTag)), sum);
      });
    }
    each([&](Vector& sum, int r, Index j)
             HWY_ATTR { hn::StoreU(sum, kTag, p.result[row + r] + column + j); });
  }
};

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

/// The part of a product that gives some columns of the result from some of the inner indices.
HWY_INLINE Product part_of(const Product& p, Range columns, Range inner) {
  const bool first = inner.first == 0;
  const bool last = inner.end() == p.inner;
  const Rows<float> result = p.result.from(0, columns.first);
  return {.rows = p.rows,
          .inner = inner.size,
          .columns = columns.size,
          .left = {p.left.first + inner.first * p.left.column_stride, p.left.row_stride,
                   p.left.column_stride},
          .right = p.right.from(inner.first, columns.first),
          .start = first ? p.start.from(0, columns.first) : result,
          .result = result,
          .relu = last && p.relu,
          .mask = last ? p.mask.from(0, columns.first) : Rows<const float>{},
          .start_rows = first ? p.start_rows : nullptr,
          .upcoming = last ? p.upcoming.from(0, columns.first) : Rows<const float>{},
          .row_bias = first ? p.row_bias : nullptr};
}

HWY_INLINE Product rows_of(Product p, Range rows) {
  p.rows = rows.size;
  p.left.first += rows.first * p.left.row_stride;
  if (p.start_rows == nullptr) {
    p.start = p.start.from(rows.first);
  } else {
    p.start_rows += rows.first;
  }
  p.result = p.result.from(rows.first);
  p.mask = p.mask.from(rows.first);
  p.upcoming = p.upcoming.from(rows.first);
  if (p.row_bias != nullptr) p.row_bias += rows.first;
  return p;
}

template <Index kColumns>
HWY_INLINE Rows<const float> pack_panel(Rows<const float> source, Index rows, float* panel) {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < kColumns; j += kLanes) {
      hn::Store(hn::LoadU(kTag, source[i] + j), kTag, panel + i * kColumns + j);
    }
  }
  return {panel, kColumns};
}

/// A stretch of the left matrix stays in L2 while the panels that multiply it pass through L1.
template <int kVectors>
HWY_NOINLINE void multiply_by_panels(const Product& p, Range columns) {
  constexpr Index kColumns = kVectors * kLanes;
  const Index depth = ceil_div(p.inner, ceil_div(p.inner * kColumns, kPanelFloats));
  // Rows of a wide matrix fall into the same few cache sets; a dense copy pays off when reused.
  const bool pack = p.right.pitch > 64 && p.rows >= 24;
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

// The pieces of which the dense and the sparse product are made. It is compiled for each SIMD
// target, and so has no guard, like the simd.hpp that it includes.
#include "cpu/mlp/product.hpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {

// So many rows of the left matrix, as deep as a panel, take under half of a 512 KB L2 cache.
constexpr Index kStretchRows = 192;
// Results with rows up to this far apart stay in L2, and gain nothing from prefetching.
constexpr Index kNearPitch = 192;
// A panel is worth copying if so many rows use it.
constexpr Index kRowsToPack = 24;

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
      HWY_UNROLL(10)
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

  /// One inner index, for a block with fewer rows than vectors: its factors then take the fewer
  /// registers.
  HWY_INLINE void add_outer(const float* left, Index row_stride, const float* right) {
    Vector factors[kRows];
    for (int r = 0; r < kRows; ++r) factors[r] = hn::Set(kTag, left[r * row_stride]);
    HWY_UNROLL(10)
    for (int v = 0; v < kVectors; ++v) {
      const Vector operand = hn::LoadU(kTag, right + v * kLanes);
      for (int r = 0; r < kRows; ++r) sums[r][v] = hn::MulAdd(factors[r], operand, sums[r][v]);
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

}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

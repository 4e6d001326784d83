// A ReLU silences half of a layer's units, and more once it is trained. This product takes a band
// of rows at a time and visits only the units that some row of the band needs. One row skips the
// most, but loads an operand for every multiply-add. Three rows share their loads, which wins
// where neighbouring samples silence nearly the same units.
#include <algorithm>
#include <bit>
#include <cstdint>

#include "cpu/mlp/product.hpp"

#define HWY_TARGET_INCLUDE "cpu/mlp/sparse_product.cpp"
#include "cpu/mlp/product_blocks.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

using Bits = std::uint64_t;
constexpr Index kWordBits = 64;
constexpr Index kMostWords = 2;

/// For each band of rows, a bit for each inner index at which some row of it is not zero.
struct Marks {
  Bits words[kMostWords][kStretchRows];
};

HWY_INLINE auto nonzero(Vector values) {  // A NaN is not zero.
  return hn::Not(hn::Eq(values, hn::Zero(kTag)));
}

template <int kRows>
HWY_INLINE Bits mark_band(Rows<const float> left, Index length) {
  Bits bits = 0;
  HWY_UNROLL(8)
  for (Index k = 0; k < length; k += kLanes) {
    Vector any = hn::LoadU(kTag, left[0] + k);
    for (int r = 1; r < kRows; ++r) any = hn::Or(any, hn::LoadU(kTag, left[r] + k));
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(kTag, nonzero(any), bytes);
    bits |= (bytes[0] | Bits{bytes[1]} << 8) << k;
  }
  return bits;
}

template <int kRows>
HWY_INLINE void mark_along_rows(const Strided& left, Index bands, Index length, Bits* marks) {
  for (Index band = 0; band < bands; ++band) {
    const Rows<const float> rows{left.first + band * kRows * left.row_stride, left.row_stride};
    // The usual length as a constant makes the shifts constants too.
    marks[band] =
        length == kWordBits ? mark_band<kRows>(rows, kWordBits) : mark_band<kRows>(rows, length);
  }
}

/// For a transposed matrix each lane gathers the bits of its own row, 32 at a time.
HWY_INLINE void mark_across_rows(const Strided& left, Index rows, Index length, Bits* marks) {
  constexpr hn::RebindToUnsigned<Tag> kWords;
  std::fill_n(marks, round_up(rows, kLanes), 0);
  for (Index first = 0; first < length; first += 32) {
    for (Index row = 0; row < rows; row += kLanes) {
      auto bits = hn::Zero(kWords);
      HWY_UNROLL(4)
      for (Index k = std::min(first + 32, length) - 1; k >= first; --k) {
        const auto used = nonzero(hn::LoadU(kTag, left.first + k * left.column_stride + row));
        // A true lane is minus one.
        bits = hn::Sub(hn::Add(bits, bits), hn::BitCast(kWords, hn::VecFromMask(kTag, used)));
      }
      std::uint32_t words[kLanes];
      hn::StoreU(bits, kWords, words);
      for (Index lane = 0; lane < kLanes; ++lane) marks[row + lane] |= Bits{words[lane]} << first;
    }
  }
}

/// Marks the whole bands of a slab, and counts the bits that it sets.
template <int kRows>
HWY_NOINLINE Index mark_entries(const Product& p, Marks& marks) {
  const Index bands = p.rows / kRows;
  Index count = 0;
  for (Index k = 0; k < p.inner; k += kWordBits) {
    const Strided left{p.left.first + k * p.left.column_stride, p.left.row_stride,
                       p.left.column_stride};
    const Index length = std::min(kWordBits, p.inner - k);
    Bits* own = marks.words[k / kWordBits];
    if (left.column_stride == 1) {
      mark_along_rows<kRows>(left, bands, length, own);
    } else {
      mark_across_rows(left, p.rows, length, own);
      for (Index band = 0; kRows > 1 && band < bands; ++band) {
        own[band] = own[band * kRows];
        for (int r = 1; r < kRows; ++r) own[band] |= own[band * kRows + r];
      }
    }
    for (Index band = 0; band < bands; ++band) count += std::popcount(own[band]);
  }
  return count;
}

// One row's panel is three to five pairs of vectors wide: fewer sums would wait on each other.
constexpr Index kPair = 2 * kLanes;
constexpr Index kFewestPairs = 3;
constexpr Index kMostPairs = 5;
constexpr int kSingleVectors = kFewestPairs + kMostPairs;
constexpr int kBandRows = 3;
constexpr int kBandVectors = 4;
// How many bands ahead the sums are fetched.
constexpr Index kLead = 2;

/// The inner indices of a panel that leaves half of L1 to the rest.
Index depth_for(Index vectors, const Caches& caches) {
  const Index depth = caches.first / 2 / (vectors * kLanes) / kRowUnit * kRowUnit;
  return std::clamp(depth >= kWordBits ? depth / 32 * 32 : depth, kRowUnit, kMostWords * kWordBits);
}

/// The right matrix is a packed panel. The product comes by value: stores to the result then cannot
/// alias its fields.
template <int kRows, int kVectors, bool kAlongRows>
// NOLINTNEXTLINE(performance-unnecessary-value-param)
HWY_NOINLINE void multiply_marked(const Product p, const Marks& marks,
                                  Rows<const float> next_panel) {
  constexpr Index kColumns = kVectors * kLanes;
  const Index row_stride = kAlongRows ? p.left.row_stride : 1;
  const Index column_stride = kAlongRows ? 1 : p.left.column_stride;
  for (Index band = 0, row = 0; row < p.rows; ++band, row += kRows) {
    Block<kRows, kVectors> block;
    block.start(p, row, 0);
    prefetch_rows<Level::kL2, kColumns>(p.upcoming.from(row), kRows);
    if (next_panel.first != nullptr && row + (kLead + 1) * kRows <= p.rows) {
      prefetch_rows<Level::kL1, kColumns>(p.mask.from(row), kRows);
      prefetch_rows<Level::kL1, kColumns>(p.result.from(row + kLead * kRows), kRows);
      if (row + kRows <= p.inner) prefetch_rows<Level::kL2, kColumns>(next_panel.from(row), kRows);
    }
    for (Index first = 0; first < p.inner; first += kWordBits) {
      const float* left = p.left.first + row * row_stride + first * column_stride;
      const float* panel = p.right.first + first * kColumns;
      for (Bits bits = marks.words[first / kWordBits][band]; bits != 0; bits &= bits - 1) {
        const Index k = std::countr_zero(bits);
        block.add_outer(left + k * column_stride, row_stride, panel + k * kColumns);
      }
    }
    block.finish(p, row, 0);
  }
}

template <int kRows, int kVectors>
HWY_INLINE void multiply_panel(const Product& p, Index column, const Marks& marks,
                               bool prefetches) {
  constexpr Index kColumns = kVectors * kLanes;
  HWY_ALIGN float panel[kMostWords * kWordBits * kColumns];
  Product part = part_of(p, {column, kColumns}, {0, p.inner});
  if (part.right.pitch != kColumns)
    part.right = pack_panel<kColumns>(part.right, part.inner, panel);
  const Rows<const float> next =
      prefetches ? p.right.from(0, column + kColumns < p.columns ? column + kColumns : 0)
                 : Rows<const float>{};
  if (p.left.column_stride == 1) {
    multiply_marked<kRows, kVectors, true>(part, marks, next);
  } else {
    multiply_marked<kRows, kVectors, false>(part, marks, next);
  }
}

HWY_INLINE void multiply_single_rows(const Product& p, const Marks& marks, bool prefetches) {
  const Index pairs = p.columns / kPair;
  const Index panels = pairs % 4 == 0 ? pairs / 4 : ceil_div(pairs, kMostPairs);
  for (Index panel = 0; panel < panels; ++panel) {
    const Range own = even_share(pairs, panels, panel);
    if (own.size == kFewestPairs) {
      multiply_panel<1, 2 * kFewestPairs>(p, own.first * kPair, marks, prefetches);
    } else if (own.size == kMostPairs) {
      multiply_panel<1, 2 * kMostPairs>(p, own.first * kPair, marks, prefetches);
    } else {
      multiply_panel<1, kSingleVectors>(p, own.first * kPair, marks, prefetches);
    }
  }
}

/// The product must have whole bands and panels, and at most kStretchRows rows. Returns the
/// multiply-adds skipped.
template <int kRows, int kVectors>
HWY_NOINLINE Index multiply_bands(const Product& p, const Caches& caches) {
  const Index depth = depth_for(kVectors, caches);
  // Otherwise a stretch of the left matrix and of the result stays in L2.
  const bool prefetches = 7 * kStretchRows * p.result.pitch > 2 * caches.second;
  Index skipped = 0;
  Marks marks;
  for (Index k = 0; k < p.inner; k += depth) {
    const Product slab = part_of(p, {0, p.columns}, {k, std::min(depth, p.inner - k)});
    skipped += (slab.rows * slab.inner - kRows * mark_entries<kRows>(slab, marks)) * slab.columns;
    if constexpr (kVectors == kSingleVectors) {
      multiply_single_rows(slab, marks, prefetches);
    } else {
      for (Index column = 0; column < slab.columns; column += kVectors * kLanes)
        multiply_panel<kRows, kVectors>(slab, column, marks, prefetches);
    }
  }
  return skipped;
}

/// Cycles for each vector of multiply-adds that a dense product would do, judged from a corner of
/// the left matrix. The constants were measured with AVX2.
template <int kRows, int kVectors>
HWY_INLINE double cost_of_bands(const Product& p, const Caches& caches) {
  constexpr double kOfStep = kRows == 1 ? 5 : 6.4;
  constexpr double kOfBlock = kRows == 1 ? 35 : 45;
  constexpr Index kCornerRows = 12;
  const Product corner = rows_of(part_of(p, {0, p.columns}, {0, std::min(p.inner, kWordBits)}),
                                 {0, std::min(p.rows / kRows * kRows, kCornerRows)});
  Marks marks;
  const double visited = static_cast<double>(kRows * mark_entries<kRows>(corner, marks)) /
                         static_cast<double>(corner.rows * corner.inner);
  const auto depth = static_cast<double>(std::min(p.inner, depth_for(kVectors, caches)));
  return (visited * kOfStep + kOfBlock / depth) / (kRows * kVectors);
}

/// All three ways add the same terms in the same order, so the choice changes no result.
Index multiply_stretch(const Product& p, const Caches& caches) {
  const double dense = (6.2 + 45 / static_cast<double>(std::min<Index>(p.inner, 256))) / 12;
  const bool fits_single = p.columns % kPair == 0 && p.columns >= kFewestPairs * kPair;
  // Neighbouring units have nothing in common, so a transposed matrix forms no bands.
  const bool fits_bands =
      p.columns % (kBandVectors * kLanes) == 0 && p.left.column_stride == 1 && p.rows >= kBandRows;
  const double single = fits_single ? cost_of_bands<1, kSingleVectors>(p, caches) : dense;
  const double banded = fits_bands ? cost_of_bands<kBandRows, kBandVectors>(p, caches) : dense;
  if (banded < std::min(single, dense)) {
    const Index whole = p.rows / kBandRows * kBandRows;
    const Index skipped = multiply_bands<kBandRows, kBandVectors>(rows_of(p, {0, whole}), caches);
    if (whole == p.rows) return skipped;
    return skipped + multiply_bands<1, kBandVectors>(rows_of(p, {whole, p.rows - whole}), caches);
  }
  // The dense product sums a row that is left over in another order.
  if (fits_single && (single < dense || p.rows % 4 != 0))
    return multiply_bands<1, kSingleVectors>(p, caches);
  multiply(p);
  return 0;
}

Index multiply_skipping_zeros(const Product& p, const Caches& caches) {
  Index skipped = 0;
  for (Index row = 0; row < p.rows; row += kStretchRows)
    skipped += multiply_stretch(rows_of(p, {row, std::min(kStretchRows, p.rows - row)}), caches);
  return skipped;
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(multiply_skipping_zeros);

Index multiply_sparse(const Product& product, const Caches& caches) {
  return HWY_DYNAMIC_DISPATCH(multiply_skipping_zeros)(product, caches);
}

}  // namespace ddf::cpu
#endif

// Which entries of a product's left matrix are not zero. Highway has this file included once for
// each SIMD target, hence the guard that toggles.
#if defined(DDF_CPU_PRODUCT_MARKS) == defined(HWY_TARGET_TOGGLE)
#ifdef DDF_CPU_PRODUCT_MARKS
#undef DDF_CPU_PRODUCT_MARKS
#else
#define DDF_CPU_PRODUCT_MARKS
#endif

#include <algorithm>
#include <bit>
#include <cstdint>

#include "cpu/mlp/product_blocks.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {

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

}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

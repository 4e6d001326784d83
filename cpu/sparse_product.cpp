// A ReLU silences half of a layer's units, and more once it is trained. No two samples silence the
// same ones, so this product takes a row at a time and visits the set bits of that row's mask.
#include <algorithm>
#include <bit>
#include <cstdint>

#include "cpu/product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/sparse_product.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

#include "cpu/product_blocks.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

using Bits = std::uint64_t;

// A panel is three to five pairs of vectors wide: fewer sums would wait on each other.
constexpr Index kPair = 2 * kLanes;
constexpr Index kFewestPairs = 3;
constexpr Index kMostPairs = 5;
// Every multiply-add loads its own operand, so the panel must stay in L1. This makes it 20 KB at
// most.
constexpr Index kDepth = kLanes == 16 ? 32 : 64;
// How many rows ahead the sums are fetched.
constexpr Index kLead = 2;

HWY_INLINE auto nonzero(const float* values) {  // A NaN is not zero.
  return hn::Not(hn::Eq(hn::LoadU(kTag, values), hn::Zero(kTag)));
}

HWY_INLINE Bits mark_row(const float* left, Index length) {
  Bits bits = 0;
  HWY_UNROLL(8)
  for (Index k = 0; k < length; k += kLanes) {
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(kTag, nonzero(left + k), bytes);
    bits |= (bytes[0] | Bits{bytes[1]} << 8) << k;
  }
  return bits;
}

HWY_INLINE void mark_along_rows(const Product& p, Bits* marks) {
  for (Index row = 0; row < p.rows; ++row) {
    const float* left = p.left.first + row * p.left.row_stride;
    // The usual length as a constant makes the shifts constants too.
    marks[row] = p.inner == kDepth ? mark_row(left, kDepth) : mark_row(left, p.inner);
  }
}

/// For a transposed matrix each lane gathers the bits of its own row, 32 at a time.
HWY_INLINE void mark_across_rows(const Product& p, Bits* marks) {
  constexpr hn::RebindToUnsigned<Tag> kWords;
  std::fill_n(marks, round_up(p.rows, kLanes), 0);
  for (Index first = 0; first < p.inner; first += 32) {
    for (Index row = 0; row < p.rows; row += kLanes) {
      auto bits = hn::Zero(kWords);
      for (Index k = std::min(first + 32, p.inner) - 1; k >= first; --k) {
        const auto used = nonzero(p.left.first + k * p.left.column_stride + row);
        // A true lane is minus one.
        bits = hn::Sub(hn::Add(bits, bits), hn::BitCast(kWords, hn::VecFromMask(kTag, used)));
      }
      std::uint32_t words[kLanes];
      hn::StoreU(bits, kWords, words);
      for (Index lane = 0; lane < kLanes; ++lane) marks[row + lane] |= Bits{words[lane]} << first;
    }
  }
}

/// Sets a bit for each entry of the left matrix that is not zero, and counts the others.
HWY_NOINLINE Index mark_entries(const Product& p, Bits* marks) {
  p.left.column_stride == 1 ? mark_along_rows(p, marks) : mark_across_rows(p, marks);
  Index zeros = p.rows * p.inner;
  for (Index row = 0; row < p.rows; ++row) zeros -= std::popcount(marks[row]);
  return zeros;
}

/// Takes the product by value: stores to the result then cannot alias its fields.
template <int kVectors>
// NOLINTNEXTLINE(performance-unnecessary-value-param)
HWY_NOINLINE void multiply_marked(const Product p, const Bits* marks,
                                  Rows<const float> next_panel) {
  constexpr Index kColumns = kVectors * kLanes;
  for (Index row = 0; row < p.rows; ++row) {
    Block<1, kVectors> block;
    block.start(p, row, 0);
    prefetch_rows<Level::kL2, kColumns>(p.upcoming.from(row), 1);
    if (next_panel.first != nullptr && row + kLead < p.rows) {
      prefetch_rows<Level::kL1, kColumns>(p.mask.from(row), 1);
      prefetch_rows<Level::kL1, kColumns>(p.result.from(row + kLead), 1);
      if (row < p.inner) prefetch_rows<Level::kL2, kColumns>(next_panel.from(row), 1);
    }
    const float* left = p.left.first + row * p.left.row_stride;
    for (Bits bits = marks[row]; bits != 0; bits &= bits - 1) {
      const Index k = std::countr_zero(bits);
      const Vector factor = hn::Set(kTag, left[k * p.left.column_stride]);
      const float* right = p.right[k];
      block.each([&](Vector& sum, int /*r*/, Index j)
                     HWY_ATTR { sum = hn::MulAdd(factor, hn::LoadU(kTag, right + j), sum); });
    }
    block.finish(p, row, 0);
  }
}

template <int kVectors>
HWY_INLINE void multiply_panel(Product part, const Bits* marks, Rows<const float> next_panel) {
  constexpr Index kColumns = kVectors * kLanes;
  HWY_ALIGN float panel[kDepth * kColumns];
  if (part.right.pitch > kColumns && part.rows >= kRowsToPack)
    part.right = pack_panel<kColumns>(part.right, part.inner, panel);
  multiply_marked<kVectors>(part, marks, next_panel);
}

/// For at most kStretchRows rows and kDepth inner indices.
HWY_INLINE Index multiply_slab(const Product& p) {
  Bits marks[kStretchRows];
  const Index zeros = mark_entries(p, marks);
  const Index pairs = p.columns / kPair;
  const Index panels = pairs % 4 == 0 ? pairs / 4 : ceil_div(pairs, kMostPairs);
  for (Index panel = 0; panel < panels; ++panel) {
    const Range own = even_share(pairs, panels, panel);
    const Product part = part_of(p, {own.first * kPair, own.size * kPair}, {0, p.inner});
    const Rows<const float> next = p.result.pitch > kNearPitch
                                       ? p.right.from(0, panel + 1 < panels ? own.end() * kPair : 0)
                                       : Rows<const float>{};
    if (own.size == kFewestPairs) {
      multiply_panel<2 * kFewestPairs>(part, marks, next);
    } else if (own.size == kMostPairs) {
      multiply_panel<2 * kMostPairs>(part, marks, next);
    } else {
      multiply_panel<kFewestPairs + kMostPairs>(part, marks, next);
    }
  }
  return zeros * p.columns;
}

Index multiply_skipping_zeros(const Product& p) {
  if (p.columns % kPair != 0 || p.columns < kFewestPairs * kPair) {
    multiply(p);
    return 0;
  }
  Index skipped = 0;
  for (Index row = 0; row < p.rows; row += kStretchRows) {
    const Product stretch = rows_of(p, {row, std::min(kStretchRows, p.rows - row)});
    for (Index k = 0; k < p.inner; k += kDepth)
      skipped +=
          multiply_slab(part_of(stretch, {0, p.columns}, {k, std::min(kDepth, p.inner - k)}));
  }
  return skipped;
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(multiply_skipping_zeros);

Index multiply_sparse(const Product& product) {
  return HWY_DYNAMIC_DISPATCH(multiply_skipping_zeros)(product);
}

}  // namespace ddf::cpu
#endif

#include "cpu/runtime/rows.hpp"

#include <algorithm>

#define HWY_TARGET_INCLUDE "cpu/runtime/rows.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

// With four right rows each, the sums take half of the registers: 16 of AVX-512's 32, or 8 of 16.
constexpr int kLeftRows = kLanes == 16 ? 4 : 2;

#if HWY_TARGET == HWY_SCALAR

HWY_INLINE void store_four_totals(const Vector* sums, float* totals) {
  for (int n = 0; n < 4; ++n) totals[n] = hn::GetLane(sums[n]);
}

#else

/// Adds up the groups of four lanes.
template <class D>
HWY_INLINE hn::Vec<hn::Full128<float>> fold(D d, hn::Vec<D> vector) {
  if constexpr (hn::MaxLanes(D{}) == 4) {
    return vector;
  } else {
    const hn::Half<decltype(d)> half;
    return fold(half, hn::Add(hn::LowerHalf(half, vector), hn::UpperHalf(half, vector)));
  }
}

HWY_INLINE Vector add_interleaved(Vector a, Vector b) {
  return hn::Add(hn::InterleaveLower(kTag, a, b), hn::InterleaveUpper(kTag, a, b));
}

/// Transposing while adding takes under half the shuffles of four separate reductions.
HWY_INLINE void store_four_totals(const Vector* sums, float* totals) {
  const hn::Full128<float> four;
  const Vector mixed =
      add_interleaved(add_interleaved(sums[0], sums[2]), add_interleaved(sums[1], sums[3]));
  hn::StoreU(fold(kTag, mixed), four, totals);
}

#endif

template <int kLeft, int kRight>
HWY_INLINE void dot_block(const RowDots& d, Index i, Index j) {
  Vector sums[kLeft][kRight];
  HWY_UNROLL(16)
  for (int n = 0; n < kLeft * kRight; ++n) sums[n / kRight][n % kRight] = hn::Zero(kTag);
  for (Index k = 0; k < d.length; k += kLanes) {
    HWY_UNROLL(16)
    for (int n = 0; n < kLeft * kRight; ++n) {
      Vector& sum = sums[n / kRight][n % kRight];
      sum = hn::MulAdd(hn::LoadU(kTag, d.left[i + n / kRight] + k),
                       hn::LoadU(kTag, d.right[j + n % kRight] + k), sum);
    }
  }
  HWY_UNROLL(4)
  for (int l = 0; l < kLeft; ++l) {
    if constexpr (kRight == 4) {
      store_four_totals(sums[l], d.result[i + l] + j);
    } else {
      d.result[i + l][j] = hn::GetLane(hn::SumOfLanes(kTag, sums[l][0]));
    }
  }
}

template <int kLeft>
HWY_INLINE void dot_rows(const RowDots& d, Index i) {
  Index j = 0;
  for (; j + 4 <= d.right_rows; j += 4) dot_block<kLeft, 4>(d, i, j);
  for (; j < d.right_rows; ++j) dot_block<kLeft, 1>(d, i, j);
}

// This and the next take their argument by value: vector stores then cannot alias its fields.
void multiply_rows(RowDots d) {
  Index i = 0;
  for (; i + kLeftRows <= d.left_rows; i += kLeftRows) dot_rows<kLeftRows>(d, i);
  for (; i < d.left_rows; ++i) dot_rows<1>(d, i);
}

void add_row_runs(RowRuns runs) {
  constexpr Index kVectors = kRowUnit / kLanes;
  float* total = runs.sums.first;
  for (Index first = 0, end = runs.first_run; first < runs.rows; first = end, end += runs.run) {
    for (Index j = 0; j < runs.length; j += kRowUnit) {
      Vector sums[kVectors];
      for (Index v = 0; v < kVectors; ++v) sums[v] = hn::LoadU(kTag, total + j + v * kLanes);
      for (Index row = first; row < std::min(end, runs.rows); ++row) {
        for (Index v = 0; v < kVectors; ++v) {
          sums[v] = hn::Add(sums[v], hn::LoadU(kTag, runs.values[row] + j + v * kLanes));
        }
      }
      for (Index v = 0; v < kVectors; ++v) hn::StoreU(sums[v], kTag, total + j + v * kLanes);
    }
    total += runs.sums.pitch;
  }
}

HWY_INLINE void transpose_four(Rows<const float> source, Rows<float> destination) {
#if HWY_TARGET == HWY_SCALAR
  for (int n = 0; n < 16; ++n) destination[n / 4][n % 4] = source[n % 4][n / 4];
#else
  const hn::Full128<float> four;
  const auto a = hn::LoadU(four, source[0]);
  const auto b = hn::LoadU(four, source[1]);
  const auto c = hn::LoadU(four, source[2]);
  const auto d = hn::LoadU(four, source[3]);
  const auto ac_low = hn::InterleaveLower(four, a, c);
  const auto bd_low = hn::InterleaveLower(four, b, d);
  const auto ac_high = hn::InterleaveUpper(four, a, c);
  const auto bd_high = hn::InterleaveUpper(four, b, d);
  hn::StoreU(hn::InterleaveLower(four, ac_low, bd_low), four, destination[0]);
  hn::StoreU(hn::InterleaveUpper(four, ac_low, bd_low), four, destination[1]);
  hn::StoreU(hn::InterleaveLower(four, ac_high, bd_high), four, destination[2]);
  hn::StoreU(hn::InterleaveUpper(four, ac_high, bd_high), four, destination[3]);
#endif
}

void transpose_rows(Rows<const float> source, Index rows, Index columns, Rows<float> destination) {
  const Index whole_rows = rows / 4 * 4;
  const Index whole_columns = columns / 4 * 4;
  for (Index band = 0; band < whole_rows; band += kRowUnit) {  // whole lines of the destination
    for (Index j = 0; j < whole_columns; j += 4) {
      for (Index i = band; i < std::min(band + kRowUnit, whole_rows); i += 4) {
        transpose_four(source.from(i, j), destination.from(j, i));
      }
    }
  }
  for (Index i = 0; i < rows; ++i) {
    for (Index j = i < whole_rows ? whole_columns : 0; j < columns; ++j)
      destination[j][i] = source[i][j];
  }
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(multiply_rows);
HWY_EXPORT(add_row_runs);
HWY_EXPORT(transpose_rows);

void multiply(const RowDots& dots) { HWY_DYNAMIC_DISPATCH(multiply_rows)(dots); }

void add_runs(const RowRuns& runs) { HWY_DYNAMIC_DISPATCH(add_row_runs)(runs); }

void transpose(Rows<const float> source, Index rows, Index columns, Rows<float> destination) {
  HWY_DYNAMIC_DISPATCH(transpose_rows)(source, rows, columns, destination);
}

}  // namespace ddf::cpu
#endif

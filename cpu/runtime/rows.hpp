// Views of matrices whose rows are whole vectors, and the kernels that work along or across rows.
#pragma once

#include <algorithm>

#include "core/base/portable.hpp"

namespace ddf::cpu {

/// Row lengths are multiples of this many floats, which is a whole number of vectors everywhere.
constexpr Index kRowUnit = 16;

/// Consecutive indices.
struct Range {
  Index first = 0;
  Index size = 0;

  Index end() const { return first + size; }
};

inline Range even_share(Index count, Index shares, Index share) {
  const Index first = count * share / shares;
  return {first, count * (share + 1) / shares - first};
}

/// Among how many threads a matrix's columns are shared, so that each gets two vectors or more.
inline Index column_shares(Index columns, int threads) {
  return std::clamp<Index>(columns / (2 * kRowUnit), 1, threads);
}

/// Whole vectors, but for the end of the last share.
inline Range column_share(Index columns, Index shares, Index share) {
  const Range units = even_share(ceil_div(columns, kRowUnit), shares, share);
  return {units.first * kRowUnit,
          std::min(units.end() * kRowUnit, columns) - units.first * kRowUnit};
}

/// Rows that are `pitch` floats apart. A pitch of zero repeats one row.
template <class T>
struct Rows {
  T* first = nullptr;
  Index pitch = 0;

  T* operator[](Index row) const { return first + row * pitch; }
  Rows from(Index row, Index column = 0) const {
    return {first == nullptr ? nullptr : (*this)[row] + column, pitch};
  }
  operator Rows<const T>() const { return {first, pitch}; }
};

/// result[i][j] = left[i] · right[j], for results too narrow to fill a vector.
struct RowDots {
  Index left_rows = 0;
  Index right_rows = 0;
  Index length = 0;  ///< A multiple of kRowUnit.
  Rows<const float> left, right;
  Rows<float> result;
};

void multiply(const RowDots& dots);

/// Runs of consecutive rows, each of which is added to its own row of `sums`.
struct RowRuns {
  Index rows = 0;
  Index length = 0;     ///< A multiple of kRowUnit.
  Index first_run = 0;  ///< Rows in the first run.
  Index run = 0;        ///< Rows in each later one.
  Rows<const float> values;
  Rows<float> sums;
};

void add_runs(const RowRuns& runs);

/// destination[j][i] = source[i][j]
void transpose(Rows<const float> source, Index rows, Index columns, Rows<float> destination);

}  // namespace ddf::cpu

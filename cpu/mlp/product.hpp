// Matrix products on blocks small enough for one core's caches.
#pragma once

#include "cpu/runtime/workers.hpp"

namespace ddf::cpu {

/// A matrix that is read one element at a time, and so may have any strides.
struct Strided {
  const float* first = nullptr;
  Index row_stride = 0;
  Index column_stride = 1;
};

inline Strided plain(Rows<const float> rows) { return {rows.first, rows.pitch, 1}; }
inline Strided transposed(Rows<const float> rows) { return {rows.first, 1, rows.pitch}; }

/// result = finish(start + left · right).
struct Product {
  Index rows = 0;
  Index inner = 0;
  Index columns = 0;  ///< A multiple of kRowUnit.
  Strided left;
  Rows<const float> right;
  Rows<const float> start;  ///< Null for zero; may be the result itself.
  Rows<float> result;
  bool relu = false;
  Rows<const float> mask;  ///< In place of ReLU: the result is zero wherever this is not positive.
  const int* start_rows = nullptr;  ///< If given, the row of `start` for each row of the result.
  Rows<const float> upcoming;  ///< Shaped as the result; brought into cache meanwhile, if given.
  const float* row_bias = nullptr;  ///< If given, added to the start: one value for each row.
};

void multiply(const Product& product);

/// The same for a left matrix of which much is zero, as after a ReLU, and whose rows or columns are
/// contiguous and padded to kRowUnit. Returns how many multiply-adds it skipped.
Index multiply_sparse(const Product& product, const Caches& caches);

}  // namespace ddf::cpu

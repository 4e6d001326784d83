// Conversions between the host's arrays, which are double and keep a sample's components together,
// and a back end's, which are float and keep a component's samples together.
#pragma once

#include <span>
#include <vector>

#include "core/base/portable.hpp"

namespace ddf {

/// Turns an array [rows][columns] into [columns][rows], with elements of the type To.
template <class To, class From>
std::vector<To> transpose_as(const From& values, Index rows) {
  const Index columns = rows == 0 ? 0 : std::ssize(values) / rows;
  std::vector<To> result(values.size());
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) {
      result[j * rows + i] = static_cast<To>(values[i * columns + j]);
    }
  }
  return result;
}

inline std::vector<float> to_floats(std::span<const double> values) {
  return {values.begin(), values.end()};
}

/// Returns `count` zeros and then `count` ones: the shifts and scales of an identity transform.
inline std::vector<float> zeros_then_ones(Index count) {
  std::vector<float> values(count);
  values.resize(2 * count, 1);
  return values;
}

template <class T, class Values>
void append(std::vector<T>& to, const Values& values) {
  to.insert(to.end(), values.begin(), values.end());
}

}  // namespace ddf

// Batched matrix products in the project's row-major terms.
#pragma once

#include <concepts>

#include "backend/device.hpp"
#include "core/base/portable.hpp"

namespace ddf::cuda {

/// Row-major matrices at even distances from each other.
template <class T>
struct Matrices {
  T* data = nullptr;
  Index row_stride = 0;
  Index batch_stride = 0;  ///< Zero where a batch shares one matrix.

  DDF_HD T* row(Index matrix, Index index) const {
    return data + matrix * batch_stride + index * row_stride;
  }
  // Implicit, as from T* to const T*.
  template <std::same_as<const T> Const>
  DDF_HD operator Matrices<Const>() const {
    return {data, row_stride, batch_stride};
  }
};

struct Factor {
  Matrices<const float> matrices;
  bool transposed = false;
};

inline Factor plain(Matrices<const float> matrices) { return {matrices, false}; }
inline Factor transposed(Matrices<const float> matrices) { return {matrices, true}; }

/// result [rows][columns] = keep · result + left [rows][depth] · right [depth][columns], for each
/// of `count` matrices. The result is not read where keep is zero.
struct Gemm {
  Index count = 1;
  Index rows = 0;
  Index columns = 0;
  Index depth = 0;
  Factor left, right;
  Matrices<float> result;
  float keep = 0;
  Precision precision = Precision::kFp32;
};

}  // namespace ddf::cuda

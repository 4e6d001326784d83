// How a model reads a state. A model's functions take any type with x[i] and return that type's
// scalar, one component at a time, so one formula serves SIMD lanes, a block of GPU threads with
// a thread per component, double precision and automatic derivatives.
#pragma once

#include <type_traits>
#include <utility>

#include "core/base/jet.hpp"
#include "core/base/portable.hpp"

namespace ddf {

template <class State>
using ScalarOf = std::remove_cvref_t<decltype(std::declval<const State&>()[0])>;

/// One column of a row-major matrix.
template <class T, class Stride = Index>
struct Column {
  const T* first;
  Stride stride;

  DDF_HD T operator[](int row) const { return first[row * stride]; }
};

/// A state whose scalars carry derivatives along one coordinate.
template <class State>
struct AlongAxis {
  State state;
  int axis;

  DDF_HD Jet<ScalarOf<State>> operator[](int i) const {
    return {state[i], static_cast<ScalarOf<State>>(i == axis)};
  }
};

}  // namespace ddf

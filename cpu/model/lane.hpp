#pragma once

#include "cpu/random.hpp"

namespace ddf::cpu {

/// A state in one lane of a tile, whose rows are kRandomTile floats. A row's address does not
/// depend on the lane, so it leaves the loop over lanes even where a model chooses the row by a
/// condition. It is defined apart from any SIMD target, or the models could not inline it.
struct Lane {
  const float* rows;
  int lane;

  DDF_HD float operator[](int row) const { return (rows + row * kRandomTile)[lane]; }
};

}  // namespace ddf::cpu

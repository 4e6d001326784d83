#pragma once

#include "backend/operations/mlp_operations.hpp"

namespace ddf {

/// The latest observations of each sequence in a batch, newest first.
struct History {
  int count = 0;
  int observed = 1;
  Index sequences = 1;
  const float* values = nullptr;  ///< [count][observed][sequences]
  Standardization scaling;        ///< [count][observed]

  History without_newest() const {
    return {count - 1,
            observed,
            sequences,
            values + observed * sequences,
            {scaling.shift + observed, scaling.scale + observed}};
  }
};

}  // namespace ddf

// What the host passes to a kernel that was compiled for a model.
#pragma once

#include "backend/operations/model_operations.hpp"

namespace ddf::cuda {

template <class Op>
struct ModelTask {
  Op op;
  double* scratch = nullptr;  ///< For the planes of a model that is too large for registers.
};

/// Paths that may draw their own first points, as DrawColumns would, which saves a launch.
struct DrawnPaths {
  SimulatePaths paths;
  const float* pool = nullptr;  ///< [d][pool_size], or null if the first points are given.
  Index pool_size = 0;
  Draws draws;
};

}  // namespace ddf::cuda

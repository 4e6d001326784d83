#pragma once

#include "backend/operations/model_operations.hpp"
#include "cuda/device/threads.cuh"

namespace ddf::cuda {

/// The observation function, on a column_grid of its rows or of fewer.
template <class Model>
struct Observation {
  Model model;
  Observe op;

  __device__ void operator()() const {
    for_each_row(model.observed(), op.samples, [&](Index row, Index sample) {
      const Column<float> x{op.states + sample, op.samples};
      op.observed[row * op.samples + sample] = model.observe(x, static_cast<int>(row));
    });
  }
};

}  // namespace ddf::cuda

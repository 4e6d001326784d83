// A fully connected layer, as operations for a back end.
#pragma once

#include "backend/backend.hpp"

namespace ddf {

/// Whether a network only runs forward, or also keeps what a backward pass needs.
enum class Passes { kForward, kBoth };

inline void run_all(Backend& backend, const Operations& operations) {
  for (const Operation& operation : operations) backend.run(operation);
}

/// A layer's place among flat parameters, and its three operations. Each takes `count` matrices of
/// `columns` columns, and a `start` that is not null is added to the result.
struct DenseLayer {
  static constexpr Index kNoBias = -1;

  int inputs = 1;
  int outputs = 1;
  Index weights = 0;
  Index bias = kNoBias;

  struct Extent {
    Index columns = 1;
    Index count = 1;
  };

  Dense forward(const float* parameters, Extent extent, Stack<const float> input,
                const float* start, Stack<float> output) const {
    return {{inputs, outputs, extent.columns, extent.count},
            parameters + weights,
            false,
            bias == kNoBias ? nullptr : parameters + bias,
            input,
            start,
            output};
  }

  Dense backward(const float* parameters, Extent extent, Stack<const float> output_gradient,
                 const float* start, Stack<float> input_gradient) const {
    return {{outputs, inputs, extent.columns, extent.count},
            parameters + weights,
            true,
            nullptr,
            output_gradient,
            start,
            input_gradient};
  }

  DenseGradient gradient(float* parameter_gradient, Extent extent, Stack<const float> input,
                         Stack<const float> output_gradient) const {
    return {{inputs, outputs, extent.columns, extent.count},
            input,
            output_gradient,
            parameter_gradient + weights,
            bias == kNoBias ? nullptr : parameter_gradient + bias};
  }
};

}  // namespace ddf

// Flat parameters, and the named matrices that a user sees in them.
#pragma once

#include <string>
#include <vector>

#include "backend/operations/mlp_operations.hpp"
#include "core/base/philox.hpp"

namespace ddf {

/// A weight matrix or a bias without padding, and its place in the parameters.
struct ParameterBlock {
  struct Axis {
    Index size, stride;
  };

  std::string name;
  Index offset = 0;
  std::vector<Axis> axes;  ///< A stack of matrices has three: networks, outputs and inputs.
  double bound = 0;        ///< Initial values are uniform within ± this.

  std::vector<Index> shape() const;
  /// Where each entry lies in the flat parameters, in row-major order.
  std::vector<Index> positions() const;
};

/// Parameters outside all blocks are padding, and zero.
struct ParameterLayout {
  std::vector<ParameterBlock> blocks;
  Index count = 0;

  /// Adds a dense block at the end, and returns its offset.
  Index add_matrix(std::string name, Index rows, Index columns, double bound);
  Index add_vector(std::string name, Index size, double bound);
};

/// The blocks of so many multilayer perceptrons of one shape, which run as one operation.
ParameterLayout mlp_layout(const MlpShape& shape, int networks);

/// The usual bound on the initial weights of a unit with so many inputs.
double bound_for(int fan_in);

std::vector<float> initial_parameters(const ParameterLayout& layout, const Stream& stream);

}  // namespace ddf

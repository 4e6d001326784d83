#pragma once

#include <vector>

#include "host/methods/deep/lstm.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// Networks that run as one operation, and the encoder that they share.
struct Architecture {
  MlpShape shape;
  int networks = 1;
  int history = 0;              ///< How many of the latest observations they read at most.
  std::vector<LstmLayer> lstm;  ///< Empty where the context is the padded observations.
  ParameterLayout layout;
};

ParameterLayout mlp_layout(const MlpShape& shape, int networks);

/// The network φ of one interval, which gives the energy of the prediction.
Architecture value_architecture(const Config& config);
/// The N networks of a BSDE filter that give the gradient along a path.
Architecture gradient_architecture(const Config& config);

/// See Training::layouts.
std::vector<ParameterLayout> deep_layouts(const Config& config);

}  // namespace ddf

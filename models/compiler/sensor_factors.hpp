// A likelihood as a product of factors that each read only a few states.
#pragma once

#include <vector>

#include "models/problem.hpp"

namespace ddf {

/// One sensor, or several whose noise is correlated.
struct SensorFactor {
  std::vector<int> states, sensors;
  /// It is one sensor with Gaussian noise around a + b x, for one state x.
  bool is_line = false;
  /// For a line it has no inputs, and gives a, b and the variance. Otherwise it gives −log L from
  /// the factor's standardised states, their shifts, their scales and its observations.
  Program program;
};

std::vector<SensorFactor> sensor_factors(const Problem& problem);

}  // namespace ddf

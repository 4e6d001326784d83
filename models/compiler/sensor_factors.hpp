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
  /// Of a line: nothing → a, b, the variance. Otherwise (its states standardised, their shifts,
  /// their scales, its observations) → −log L.
  Program program;
};

std::vector<SensorFactor> sensor_factors(const Problem& problem);

}  // namespace ddf

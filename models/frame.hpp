// Coordinates in which a badly scaled model is well scaled.
#pragma once

#include <vector>

namespace ddf {

/// A user's value is origin + unit × the value in these coordinates. Without entries they are
/// equal.
struct Axes {
  std::vector<double> origin, unit;

  double to_user(double value, std::size_t i) const {
    return origin.empty() ? value : origin[i] + unit[i] * value;
  }
  double from_user(double value, std::size_t i) const {
    return origin.empty() ? value : (value - origin[i]) / unit[i];
  }
  double unit_of(std::size_t i) const { return unit.empty() ? 1 : unit[i]; }
};

struct Frame {
  Axes states, observations;

  bool is_identity() const { return states.origin.empty(); }
};

}  // namespace ddf

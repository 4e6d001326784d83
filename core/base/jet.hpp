// Second-order dual numbers: a value with its first two derivatives along one direction.
#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace ddf {

template <class T>
struct Jet {
  T value, first, second;

  // Implicit, so that a formula can mix jets with constants.
  DDF_HD Jet(T constant, T slope = 0, T curvature = 0)
      : value(constant), first(slope), second(curvature) {}

  friend DDF_HD Jet operator-(const Jet& a) { return {-a.value, -a.first, -a.second}; }
  friend DDF_HD Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, a.first + b.first, a.second + b.second};
  }
  friend DDF_HD Jet operator-(const Jet& a, const Jet& b) { return a + -b; }
  friend DDF_HD Jet operator*(const Jet& a, const Jet& b) {
    return {a.value * b.value, a.first * b.value + a.value * b.first,
            a.second * b.value + 2 * a.first * b.first + a.value * b.second};
  }
  friend DDF_HD bool operator<(const Jet& a, const Jet& b) { return a.value < b.value; }

  friend DDF_HD Jet sqrt(const Jet& a) {
    const T root = std::sqrt(a.value);
    return a.chain(root, 1 / (2 * root), -1 / (4 * root * a.value));
  }
  friend DDF_HD Jet log(const Jet& a) {
    return a.chain(std::log(a.value), 1 / a.value, -1 / (a.value * a.value));
  }

 private:
  /// g(*this), from g, g′ and g″ at the value.
  DDF_HD Jet chain(T g, T slope, T curvature) const {
    return {g, slope * first, curvature * first * first + slope * second};
  }
};

}  // namespace ddf

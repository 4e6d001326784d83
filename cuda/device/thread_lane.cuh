#pragma once

#include "backend/elementwise/elementwise.hpp"

namespace ddf::cuda {

/// The formulas of backend/elementwise/ work on several columns at once, which on the CPU are the
/// lanes of a SIMD vector. On a GPU each thread has one.
struct ThreadLane {
  static constexpr int kCount = 1;

  Index first;
  elementwise::Local<float> floats;
  elementwise::Local<double> doubles;

  template <class Body>
  DDF_HD static void each(const Body& body) {
    body(0);
  }
  DDF_HD static float exp(float value) { return expf(value); }
  DDF_HD static float log(float value) { return logf(value); }
};

}  // namespace ddf::cuda

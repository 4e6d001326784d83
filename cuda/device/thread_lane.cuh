#pragma once

#include "backend/elementwise/elementwise.hpp"

namespace ddf::cuda {

/// The lanes of a shared formula on a GPU: one thread's column.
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

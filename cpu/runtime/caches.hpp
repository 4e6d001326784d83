#pragma once

#include "core/base/portable.hpp"

namespace ddf::cpu {

/// What one core's data caches hold, in floats. Tiles follow from these, but no result does.
struct Caches {
  Index first = 8 << 10;
  Index second = 128 << 10;

  /// The defaults stand in for what the system does not report.
  static Caches found();
};

}  // namespace ddf::cpu

#pragma once

#include "core/base/portable.hpp"

namespace ddf {

/// The mean loss over one window of optimiser steps.
struct LossRecord {
  int interval = 0;  ///< From zero.
  int fit = 0;       ///< Which of the interval's networks, from zero. The BSDE filters have one.
  Index step = 0;    ///< Steps of this fit at the window's end.
  double loss = 0;
  double rate = 0;
};

}  // namespace ddf

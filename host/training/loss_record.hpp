// One row of the log that training keeps of its loss.
#pragma once

#include "core/base/portable.hpp"

namespace ddf {

/// The mean loss over one window of optimiser steps.
struct LossRecord {
  int interval = 0;  ///< Intervals and fits are counted from zero.
  int fit = 0;       ///< Which of the interval's networks was being fitted.
  Index step = 0;    ///< The steps that this fit had taken at the window's end.
  double loss = 0;
  double rate = 0;
};

}  // namespace ddf

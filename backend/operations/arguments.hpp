// Arguments that several operations share.
//
// Every pointer is to back-end memory, and every array is dense and row-major with the shape in
// its comment. Samples are the last index, so that SIMD lanes and a warp's threads read
// neighbours. Outputs do not overlap inputs unless an operation says so.
#pragma once

#include <cstdint>

#include "core/base/philox.hpp"
#include "core/base/portable.hpp"
#include "optim/adam.hpp"

namespace ddf {

/// Samples in groups that share an observation sequence: sample s is in group s / group_size.
struct Batch {
  Index groups = 1;
  Index group_size = 1;

  DDF_HD Index samples() const { return groups * group_size; }
};

/// A stream that can follow a training clock, so that a recorded step draws afresh on each replay.
struct Draws {
  Stream stream;
  const TrainingClock* clock = nullptr;

  /// Reads back-end memory: call it where the operation runs.
  DDF_HD Stream now() const {
    Stream current = stream;
    if (clock != nullptr) current.step += clock->step;
    return current;
  }
};

}  // namespace ddf

// The arithmetic and the memory traffic of each operation, for profiles.
#pragma once

#include "backend/operation.hpp"

namespace ddf {

/// The work that an operation's definition asks for, whatever a back end spends on it. A
/// multiply-add is two operations and each array moves once. Padding, random numbers and a model's
/// own formulas are not counted, so rates made from these are lower bounds.
struct Cost {
  double flops = 0;
  double bytes = 0;
};

Cost cost_of(const Operation& operation);

}  // namespace ddf

// Entries of a list of operations that compute nothing. They tell a recording how it may schedule
// the others, and running the list in order is always right.
#pragma once

#include <variant>

#include "core/base/portable.hpp"

namespace ddf {

/// Begins a branch, which lasts until the next Fork or Join. The branches before a Join may run at
/// the same time, so none may touch what another writes.
struct Fork {};

/// What follows waits for all branches, if there are any.
struct Join {};

/// The next `length` operations work on arrays whose last index is the sequence, and never mix two
/// sequences. So one sequence may go through all of them before another starts.
struct Recurrence {
  Index sequences = 1;
  Index length = 0;
};

using Hint = std::variant<Fork, Join, Recurrence>;

}  // namespace ddf

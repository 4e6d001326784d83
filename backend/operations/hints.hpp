// Entries of a list of operations that compute nothing. They tell a recording how it may schedule
// the others, and running the list in order is always right.
#pragma once

#include <string_view>
#include <variant>

#include "core/base/portable.hpp"

namespace ddf {

/// Begins a strand, which lasts until the next Fork or Join. The strands before a Join may run at
/// the same time, so none may touch what another writes.
struct Fork {
  static constexpr std::string_view kName = "fork";
};

/// What follows waits for all strands, if there are any.
struct Join {
  static constexpr std::string_view kName = "join";
};

/// The next `length` operations work on arrays whose last index is the sequence, and never mix two
/// sequences. So one sequence may go through all of them before another starts.
struct Recurrence {
  static constexpr std::string_view kName = "recurrence";
  Index sequences = 1;
  Index length = 0;
};

using Hint = std::variant<Fork, Join, Recurrence>;

}  // namespace ddf

// The rows of a forecast, and the inputs on the way to them.
#pragma once

#include <vector>

#include "core/sequence.hpp"
#include "models/problem.hpp"

namespace ddf {

/// A sequence, cut where its forecast begins.
struct Horizon {
  Sequence past;
  /// The future has no observations. It begins with the last row of the past, and has every row to
  /// be reported and every row that the table gives for its inputs.
  Sequence future;
  std::vector<std::size_t> reported;  ///< The rows of `future` that the result shows.

  /// The past and the future joined, with the row that they share only once.
  Sequence whole() const;
};

/// Lays out `steps` steps of the time grid after the last row. Where rows bring inputs, those after
/// the last observation give the future's, and it is an InputError if they end too soon.
Horizon horizon_of(const Problem& problem, const Sequence& sequence, int steps);

}  // namespace ddf

// The shifts and scales that standardise a network's inputs, in a back end's memory.
#pragma once

#include <span>

#include "backend/buffer.hpp"
#include "host/simulation/climatology.hpp"

namespace ddf {

/// Holds a row of shifts and scales for each of some times.
class Scalings {
 public:
  /// Takes those rows of the spreads, in that order. A row between two is interpolated.
  Scalings(Backend& backend, const Spreads& spreads, int components, std::span<const double> rows);

  /// Row k standardises the states at observation k, and row 0 those at the prior's time.
  static Scalings of_states(Backend& backend, const Problem& problem,
                            const Climatology& climatology);
  /// Row 0 standardises the last observation, since networks read the newest first.
  static Scalings of_observations(Backend& backend, const Problem& problem,
                                  const Climatology& climatology);

  /// Points at that row, which the later ones follow.
  Standardization from(Index row) const;

 private:
  int components_;
  Buffer<float> values_;  ///< All shifts, then all scales.
};

}  // namespace ddf

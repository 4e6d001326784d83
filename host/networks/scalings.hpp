#pragma once

#include <span>

#include "backend/buffer.hpp"
#include "host/simulation/climatology.hpp"

namespace ddf {

/// Standardisations in a back end's memory: a row for each of some times.
class Scalings {
 public:
  /// Takes those rows of the spreads, in that order. A row between two is interpolated.
  Scalings(Backend& backend, const Spreads& spreads, int components, std::span<const double> rows);

  /// The climatology's rows as they are.
  static Scalings of_states(Backend& backend, const Problem& problem,
                            const Climatology& climatology);
  /// The last observation first.
  static Scalings of_observations(Backend& backend, const Problem& problem,
                                  const Climatology& climatology);

  /// This row and those after it.
  Standardization from(Index row) const;

 private:
  int components_;
  Buffer<float> values_;  ///< All shifts, then all scales.
};

}  // namespace ddf

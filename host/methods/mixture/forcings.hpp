// What the network is told of the time and the inputs. It sees the terms that they make in the
// model's formulas, such as sin(2 pi t) rather than t, so that it carries over to later times.
#pragma once

#include <vector>

#include "host/simulation/climatology.hpp"
#include "models/input_path.hpp"

namespace ddf {

/// The network reads each forcing at the interval's start, where the last observation saw it, and
/// its means over the two halves.
constexpr int kViewsOfForcing = 3;

inline int forcing_rows(const Problem& problem) {
  return kViewsOfForcing * problem.formulas->forcings.outputs;
}

/// The standardised rows of the forcings for one interval.
std::vector<float> forcings_across(const Problem& problem, const Spreads& usual,
                                   const InputPath& path, double from, double to);

/// Appends [rows][cells][sequences], from the rows of each of some equal groups of sequences.
void append_forcings(std::vector<float>& to, const std::vector<std::vector<float>>& groups,
                     int cells, Index sequences);

}  // namespace ddf

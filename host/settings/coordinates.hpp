#pragma once

#include <vector>

#include "host/settings/constants.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Those of the section `coordinates`. Without it, a ring's sites are its one coordinate.
std::vector<Coordinate> read_coordinates(Reader& reader, Constants& constants,
                                         const Problem& problem);

}  // namespace ddf

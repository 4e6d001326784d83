// What files of format version 1 leave unsaid. None of this may ever change.
#pragma once

#include <vector>
#include "core/document.hpp"
#include "host/simulation/climatology.hpp"

namespace ddf {

/// The value that each key has in such a file if the file lacks it.
Document version_one_defaults();

/// In place of Climatology::jumps, which such a file lacks.
std::vector<double> version_one_jumps(const Spreads& observations, int observed);

}  // namespace ddf

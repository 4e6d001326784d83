// Networks and their training paths are floats of order one. A model whose states or observations
// are far from that is trained, and its filter run, in other coordinates.
#pragma once

#include "host/settings/config.hpp"

namespace ddf {

/// Origins and units from a few runs of the model, or the identity if it is well scaled as it is.
Frame choose_frame(const Config& config);

/// Moves a config from the user's coordinates into the frame. On a ring, the frame may have been
/// chosen for another number of cells.
Config in_frame(Config config, const Frame& frame);

}  // namespace ddf

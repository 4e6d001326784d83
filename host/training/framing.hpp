// Networks and their training paths are floats of order one. A model whose states or observations
// are far from that is trained, and its filter run, in other coordinates.
#pragma once

#include "host/settings/config.hpp"

namespace ddf {

/// The identity for a model that is well scaled as it is.
Frame choose_frame(const Config& config);

/// For a config without a frame. The frame of a ring may be that of another number of cells.
Config in_frame(Config config, const Frame& frame);

}  // namespace ddf

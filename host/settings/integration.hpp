// The keys that say how a model is integrated in time.
#pragma once

#include "core/reader.hpp"
#include "models/stepping/step_control.hpp"

namespace ddf {

/// Reads time.scheme, time.substeps and state.clamp.
Integration read_integration(Reader& reader, const Problem& problem);

}  // namespace ddf

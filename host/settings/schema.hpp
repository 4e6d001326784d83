// The key and the limits of each setting.
#pragma once

#include "core/reader.hpp"
#include "host/settings/settings.hpp"
#include "models/problem.hpp"

namespace ddf {

Method read_method(Reader& reader);
Encoder read_encoder(Reader& reader);

/// Overwrites the defaults with what the reader's document holds.
Settings read_settings(Reader& reader, const Problem& problem, Settings defaults);

}  // namespace ddf

// The key and the limits of each setting.
#pragma once

#include "core/reader.hpp"
#include "host/settings/settings.hpp"
#include "models/problem.hpp"

namespace ddf {

const Method& read_method(Reader& reader);
Encoder read_encoder(Reader& reader);

/// The quick budget's defaults, overwritten with what the reader's document holds. The keys of all
/// methods are checked, since one problem file serves them all.
Settings read_settings(Reader& reader, const Problem& problem);

}  // namespace ddf

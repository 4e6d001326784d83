// Reads the keys that belong to no method, and has each method read its own.
#pragma once

#include "host/settings/settings.hpp"

namespace ddf {

const Method& read_method(Reader& reader);

/// The quick budget's defaults, overwritten with what the reader's document holds. The keys of all
/// methods are checked, since one problem file serves them all.
Settings read_settings(Reader& reader, const Problem& problem);

}  // namespace ddf

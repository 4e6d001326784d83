// The keys of a problem file that say how its tables of data are read.
#pragma once

#include "core/reader.hpp"
#include "core/table_reading.hpp"

namespace ddf {

/// Whether nobody set the key. A default that an earlier reading wrote down has no origin.
inline bool is_default(const Value* value) { return value == nullptr || value->origin.empty(); }

/// Reads time.start, time.origin, time.unit, time.order, time.zone, data.sequence and
/// observation.missing.
TableReading read_table_settings(Reader& reader);

}  // namespace ddf

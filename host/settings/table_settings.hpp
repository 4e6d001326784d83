#pragma once

#include "core/table_reading.hpp"
#include "core/reader.hpp"

namespace ddf {

/// Reads time.start, time.unit, time.order and observation.missing.
TableReading read_table_settings(Reader& reader);

}  // namespace ddf

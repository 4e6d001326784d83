#pragma once

#include "core/reader.hpp"
#include "core/table_reading.hpp"

namespace ddf {

/// Reads time.start, time.unit, time.order and observation.missing.
TableReading read_table_settings(Reader& reader);

}  // namespace ddf

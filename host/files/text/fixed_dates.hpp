// A fast path for the usual forms of ISO 8601, whose digits stand in fixed places. The date
// library's parser takes several times as long as all else in reading a row.
#pragma once

#include <optional>
#include <string_view>

#include "core/calendar.hpp"

namespace ddf {

/// Returns nothing for any other text.
std::optional<Instant> read_fixed_places(std::string_view cell);

}  // namespace ddf

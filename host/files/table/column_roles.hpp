// Guesses from its name what an unread column holds.
#pragma once

#include <string_view>

namespace ddf {

/// What an English name suggests that a column holds.
enum class ColumnRole {
  kUnknown,
  kKey,     ///< patient, StationID, country code
  kTime,    ///< date, month, hour
  kRemark,  ///< weekday, comment, quality flag
};

ColumnRole role_of_column(std::string_view name);

}  // namespace ddf

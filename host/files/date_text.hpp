// Dates and date-times as people spell them.
#pragma once

#include <optional>
#include <string_view>

#include "core/calendar.hpp"

namespace ddf {

/// What a cell can mean. The two readings differ only for a spelling such as 01/02/2020.
struct DateReadings {
  std::optional<Instant> day_first, month_first;
  /// Why there is neither, and the remedy. Empty for a cell that is nothing like a date.
  std::string_view fault;

  bool is_date() const { return day_first || month_first; }
  bool is_like_date() const { return is_date() || !fault.empty(); }
};

DateReadings read_date(std::string_view cell);

/// The date that a whole number of 8, 12 or 14 digits spells: 20200131, 202001311400.
std::optional<Instant> compact_date(double number);

}  // namespace ddf

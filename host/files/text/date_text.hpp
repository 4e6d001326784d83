// Dates and date-times as people spell them.
#pragma once

#include <optional>
#include <string_view>

#include "core/calendar.hpp"

namespace ddf {

/// What a cell can mean. The two readings differ only for a spelling such as 01/02/2020.
struct DateReadings {
  std::optional<Instant> day_first, month_first;
  /// Why there is no reading, with the remedy. It is empty for a cell that is nothing like a date.
  std::string_view fault;
  /// Whether the two digits that were taken for the year could also be the day, as in Jan-20.
  bool year_could_be_day = false;

  bool is_date() const { return day_first || month_first; }
  bool is_like_date() const { return is_date() || !fault.empty(); }
};

/// Reads a date in any known spelling. A year of two digits lies in 1969 to 2068, as POSIX has it.
DateReadings read_date(std::string_view cell);

/// Reads a date that begins with its year of four digits, and so has only one reading. Digits
/// beyond the microsecond are dropped.
std::optional<Instant> parse_iso(std::string_view text);

/// The date that a whole number of 8, 12 or 14 digits spells: 20200131, 202001311400. The unit says
/// whether 202005 is a month or a week, and whether 20201 is a quarter.
std::optional<Instant> compact_date(double number, std::optional<TimeUnit> unit);

}  // namespace ddf

// Turns a sequence's dates into the model's times.
#pragma once

#include <cstdint>

#include "core/table_reading.hpp"

namespace ddf {

/// It takes the dates of one sequence in order, since earlier
/// rows settle what a repeated hour means and on which day of the month the months end.
class DateCounter {
 public:
  DateCounter(const TableReading& reading, Instant first);

  /// Returns the model's time. `has_clock` says whether any date of the table has a time of day.
  /// Throws an InputError, which names the date but not its place, if the calendar has no such
  /// time.
  double add(Instant date, bool has_clock);
  const Calendar& calendar() const { return calendar_; }

 private:
  Instant in_zone(Instant date);
  void follow_month_day(Instant date);

  Calendar calendar_;
  /// A bit for each MonthDay by which all dates so far are whole months from the origin.
  unsigned month_days_ = 0b1111;
  std::int64_t latest_ = 0;  ///< The latest date in UTC, kept if the zone counts.
  int rows_at_latest_ = 0;
  int rows_at_previous_ = 1;  ///< How many rows had the date before the latest.
};

}  // namespace ddf

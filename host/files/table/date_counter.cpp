#include "host/files/table/date_counter.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "core/base/error.hpp"

namespace ddf {

DateCounter::DateCounter(const TableReading& reading, Instant first)
    : calendar_(reading.calendar_from(first)) {
  calendar_.has_clock = first.has_clock;
}

double DateCounter::add(Instant date, bool has_clock) {
  calendar_.has_clock = calendar_.has_clock || has_clock;
  if (calendar_.counts_in_zone()) return calendar_.time_of(in_zone(date));
  if (calendar_.unit == TimeUnit::kBusinessDay && calendar_.is_weekend(date)) {
    throw InputError(
        fmt::format("{} is a Saturday or a Sunday, which time.unit = \"business-day\" does not "
                    "count; remove the row, or set time.unit = \"day\"",
                    iso_text(date)));
  }
  if (!has_fixed_length(calendar_.unit) && calendar_.unit != TimeUnit::kBusinessDay)
    follow_month_day(date);
  return calendar_.time_of(date);
}

// A time that the clocks showed twice is the later one if the earlier would run backwards, or if
// the earlier already has as many rows as the time before it had.
Instant DateCounter::in_zone(Instant date) {
  if (!date.has_zone) {
    const auto readings = readings_in(calendar_.zone, date);
    if (!readings) {
      throw InputError(fmt::format(
          "the clocks of {} skipped {}; if these times know no daylight saving, remove time.zone",
          name_of(calendar_.zone), iso_text(date)));
    }
    const std::int64_t earlier = readings->earlier.microseconds;
    const bool is_past =
        earlier < latest_ || (earlier == latest_ && rows_at_latest_ >= rows_at_previous_);
    date = rows_at_latest_ > 0 && is_past ? readings->later : readings->earlier;
  }
  if (rows_at_latest_ > 0 && date.microseconds != latest_) {
    rows_at_previous_ = rows_at_latest_;
    rows_at_latest_ = 0;
  }
  latest_ = date.microseconds;
  ++rows_at_latest_;
  return date;
}

// Chooses the first MonthDay by which every date so far is whole months from the origin. All such
// choices agree on the earlier rows, so no earlier time changes.
void DateCounter::follow_month_day(Instant date) {
  Calendar trial = calendar_;
  trial.unit = TimeUnit::kMonth;
  for (unsigned left = month_days_; left != 0; left &= left - 1) {
    const int bit = std::countr_zero(left);
    trial.month_day = static_cast<MonthDay>(bit);
    const double months = trial.time_of(date);
    if (months != std::floor(months)) month_days_ &= ~(1U << bit);
  }
  if (month_days_ != 0) calendar_.month_day = static_cast<MonthDay>(std::countr_zero(month_days_));
}

}  // namespace ddf

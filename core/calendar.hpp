// Dates, and the model's time that they stand for. The calendar is the Gregorian one, for the years
// 0 to 9999. Howard Hinnant's date library does the arithmetic and knows the zones.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace date {
class time_zone;  // NOLINT(readability-identifier-naming): the library's name
}

namespace ddf {

/// The units up to kYear have a fixed length, which for kYear is 365.25 days. The others are
/// counted on the calendar. kCalendarYear takes the place of kYear where time.step is whole years.
enum class TimeUnit : std::uint8_t {
  kSecond,
  kMinute,
  kHour,
  kDay,
  kWeek,
  kYear,
  kMonth,
  kQuarter,
  kBusinessDay,
  kCalendarYear,
};

constexpr bool has_fixed_length(TimeUnit unit) { return unit < TimeUnit::kMonth; }

/// The length of a unit, or its greatest length if that varies.
std::int64_t microseconds_in(TimeUnit unit);

/// Whether 01/02/2020 is the first of February or the second of January.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst };

/// Which day of each month counts as a whole number of months after a calendar's origin.
enum class MonthDay : std::uint8_t { kLast, kSame, kLastWeekday, kFirstWeekday };

constexpr std::int64_t kMicrosecondsPerDay = 86'400'000'000;

/// A date, or a date with a time of day.
struct Instant {
  std::int64_t microseconds = 0;  ///< Since the start of 1970; in UTC if it has a zone.
  bool has_clock = false;         ///< Whether it was written with a time of day.
  bool has_zone = false;
  std::int32_t offset = 0;  ///< The seconds by which its zone's clocks are ahead of UTC.

  /// Whether it lies in the years 0 to 9999.
  bool is_in_range() const;
  /// What the clocks of its zone show, in microseconds since 1970.
  std::int64_t wall_clock() const { return microseconds + std::int64_t{1'000'000} * offset; }
};

/// The start of a day, if there is such a day.
std::optional<Instant> midnight_of(int year, int month, int day);

/// Formats an instant in ISO 8601, as a plain date if it has no time of day and falls on midnight.
std::string iso_text(Instant instant);

/// An entry of the system's time-zone database, which lasts as long as the process.
using Zone = const date::time_zone*;

/// Looks up a name such as Europe/Berlin. Throws an InputError if the database lacks it.
Zone zone_named(const std::string& name);
const std::string& name_of(Zone zone);

/// The instants at which a zone's clocks show some time. They differ if the clocks were put back.
struct ClockReadings {
  Instant earlier, later;
};

/// Converts a zone's local time to instants. Returns nothing if its clocks skipped that time.
std::optional<ClockReadings> readings_in(Zone zone, Instant wall_clock);

/// Ties the model's time to dates: t counts units from the origin.
struct Calendar {
  Instant origin;
  TimeUnit unit = TimeUnit::kDay;
  /// These two say how times are written. A table's reader sets them to what the table had.
  bool has_clock = origin.has_clock;
  bool has_zone = origin.has_zone;
  Zone zone = nullptr;  ///< The zone of times that have no offset of their own.
  /// If the origin is not on that day of its month, months end on the origin's day.
  MonthDay month_day = MonthDay::kLast;

  /// Whether `zone` decides how much time passes. Plain dates are whole days apart in any zone.
  bool counts_in_zone() const {
    return zone != nullptr && has_fixed_length(unit) &&
           (has_clock || origin.has_clock || unit < TimeUnit::kDay);
  }
  /// Whether the results of instant_of have a zone.
  bool writes_zone() const { return counts_in_zone() || (has_zone && has_fixed_length(unit)); }
  bool is_weekend(Instant instant) const;

  /// The model's time at an instant. A local time that occurs twice is taken as the earlier one,
  /// and in business days a weekend counts as the Friday before.
  double time_of(Instant instant) const;
  /// The inverse of time_of: for microseconds within 70 years of the origin, and for milliseconds
  /// anywhere. Throws an InputError beyond the years 0 to 9999.
  Instant instant_of(double t) const;
  /// A copy that always writes the time of day unless `step` is whole days, so that all the times
  /// of a regular grid are written in one format.
  Calendar for_steps_of(double step) const;
  std::string text_of(double t) const { return iso_text(instant_of(t)); }
};

}  // namespace ddf

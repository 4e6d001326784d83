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

/// A year is 365.25 days, so that a rate per year means the same in every year. The last three
/// units have no fixed length, and are counted on the calendar.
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
};

constexpr bool has_fixed_length(TimeUnit unit) { return unit < TimeUnit::kMonth; }

/// For a unit of no fixed length, its longest.
std::int64_t microseconds_in(TimeUnit unit);

/// How to read 01/02/2020.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst };

/// The day of each month on which a whole number of months has passed.
enum class MonthDay : std::uint8_t { kLast, kSame, kLastWeekday, kFirstWeekday };

constexpr std::int64_t kMicrosecondsPerDay = 86'400'000'000;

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

/// In ISO 8601: a plain date if it has no clock and falls on midnight.
std::string iso_text(Instant instant);

/// An entry of the system's time-zone database, which lasts as long as the process.
using Zone = const date::time_zone*;

/// From a name such as Europe/Berlin. Throws an InputError if the database lacks it.
Zone zone_named(const std::string& name);
const std::string& name_of(Zone zone);

/// The instants at which a zone's clocks show some time. They differ if the clocks were put back.
struct ClockReadings {
  Instant earlier, later;
};

/// None if the clocks skipped that time.
std::optional<ClockReadings> readings_in(Zone zone, Instant wall_clock);

/// Ties the model's time to dates: t counts units from the origin.
struct Calendar {
  Instant origin;
  TimeUnit unit = TimeUnit::kDay;
  /// How times are written back. A reader sets them to what its table had.
  bool has_clock = origin.has_clock;
  bool has_zone = origin.has_zone;
  Zone zone = nullptr;  ///< Of the times that have none of their own.
  /// If the origin is not on that day of its month, months end on the origin's day.
  MonthDay month_day = MonthDay::kLast;

  /// Whether `zone` decides how much time passes. Plain dates are whole days apart in any zone.
  bool counts_in_zone() const {
    return zone != nullptr && has_fixed_length(unit) &&
           (has_clock || origin.has_clock || unit < TimeUnit::kDay);
  }
  /// Whether the instants that it gives have a zone.
  bool writes_zone() const { return counts_in_zone() || (has_zone && has_fixed_length(unit)); }
  bool is_weekend(Instant instant) const;

  /// Of a repeated hour the earlier is meant, and among business days a weekend is its Friday.
  double time_of(Instant instant) const;
  /// The inverse of time_of: for microseconds within 70 years of the origin, and for milliseconds
  /// anywhere. Throws an InputError beyond the years 0 to 9999.
  Instant instant_of(double t) const;
  /// With a clock unless the step is whole days, so that a column of such steps has one spelling.
  Calendar for_steps_of(double step) const;
  std::string text_of(double t) const { return iso_text(instant_of(t)); }
};

}  // namespace ddf

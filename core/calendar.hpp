// Dates, and the model's time that they stand for. The calendar is the Gregorian one, for the years
// 0 to 9999, and every day has 86,400 seconds.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ddf {

/// A year is 365.25 days, so that a rate per year means the same in every year.
enum class TimeUnit { kSecond, kMinute, kHour, kDay, kWeek, kYear };

/// How to read 01/02/2020.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst };

constexpr std::int64_t kMicrosecondsPerDay = 86'400'000'000;

struct Instant {
  std::int64_t microseconds = 0;  ///< Since the start of 1970; in UTC if it has a zone.
  bool has_clock = false;         ///< Whether it was written with a time of day.
  bool has_zone = false;

  /// Whether it lies in the years 0 to 9999.
  bool is_in_range() const;
};

/// The start of a day, if there is such a day.
std::optional<Instant> midnight_of(int year, int month, int day);

/// From 2020-01, 2020-01-31 or 20200131. After a day may come T or a space, a time of day and a
/// zone: 14, 14:00, 14:00:05.25 or 140005, then Z, +01, +01:00 or +0100. Digits beyond the
/// microsecond are dropped.
std::optional<Instant> parse_iso(std::string_view text);

/// In ISO 8601: a plain date if it has no clock and falls on midnight.
std::string iso_text(Instant instant);

/// Ties the model's time to dates: t counts units from the origin.
struct Calendar {
  Instant origin;
  TimeUnit unit = TimeUnit::kDay;
  /// How times are written back. A reader sets them to what its table had.
  bool has_clock = origin.has_clock;
  bool has_zone = origin.has_zone;

  double time_of(Instant instant) const;
  /// The inverse of time_of: for microseconds within 70 years of the origin, and for milliseconds
  /// anywhere. Throws an InputError beyond the years 0 to 9999.
  Instant instant_of(double t) const;
  /// With a clock unless the step is whole days, so that a column of such steps has one spelling.
  Calendar for_steps_of(double step) const;
  std::string text_of(double t) const { return iso_text(instant_of(t)); }
};

}  // namespace ddf

#include "core/calendar.hpp"

#include <date/date.h>
#include <date/tz.h>
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "core/base/error.hpp"

namespace ddf {
namespace {

using std::chrono::microseconds;
using UtcTime = date::sys_time<microseconds>;
using WallTime = date::local_time<microseconds>;

/// Business days are counted from here.
constexpr date::local_days kFirstMonday{date::year(1970) / 1 / 5};

date::local_days day_of(WallTime time) { return date::floor<date::days>(time); }

std::int64_t count_of(WallTime time) { return time.time_since_epoch().count(); }

Instant instant_in(Zone zone, UtcTime time, bool has_clock) {
  return {time.time_since_epoch().count(), has_clock, true,
          static_cast<std::int32_t>(zone->get_info(time).offset.count())};
}

/// The local time in the calendar's zone if it has one, and else the time as it was written.
WallTime wall_time(const Calendar& calendar, Instant instant) {
  if (instant.has_zone && calendar.zone != nullptr)
    return calendar.zone->to_local(UtcTime(microseconds(instant.microseconds)));
  return WallTime(microseconds(instant.wall_clock()));
}

bool is_business_day(date::local_days day) { return date::weekday(day).iso_encoding() <= 5; }

/// The time since kFirstMonday, without the weekends.
microseconds business_time(WallTime time) {
  const date::local_days day = day_of(time);
  const auto weeks = date::floor<date::weeks>(day - kFirstMonday);
  const date::days in_week = std::min(day - kFirstMonday - weeks, date::days(4));
  return date::days(5 * weeks.count()) + in_week + (time - day);
}

WallTime after_business_time(microseconds time) {
  using BusinessWeeks =
      std::chrono::duration<int, std::ratio_multiply<std::ratio<5>, date::days::period>>;
  const auto weeks = date::floor<BusinessWeeks>(time);
  return kFirstMonday + date::weeks(weeks.count()) + (time - weeks);
}

/// Microseconds on the clock that the calendar's unit divides evenly.
std::int64_t position_of(const Calendar& calendar, Instant instant) {
  if (calendar.unit == TimeUnit::kBusinessDay)
    return business_time(wall_time(calendar, instant)).count();
  if (instant.has_zone || !calendar.counts_in_zone()) return instant.microseconds;
  const WallTime shown{microseconds(instant.microseconds)};
  return calendar.zone->to_sys(shown, date::choose::earliest).time_since_epoch().count();
}

/// The inverse of position_of. For months the position is the wall clock.
Instant instant_at(const Calendar& calendar, std::int64_t position) {
  if (calendar.unit == TimeUnit::kBusinessDay)
    return {count_of(after_business_time(microseconds(position))), calendar.has_clock};
  const Instant plain{position, calendar.has_clock, calendar.writes_zone()};
  if (!calendar.counts_in_zone() || !plain.is_in_range()) return plain;
  return instant_in(calendar.zone, UtcTime(microseconds(position)), calendar.has_clock);
}

/// Counts the months since a calendar's origin, or the years if its unit is kCalendarYear. Between
/// two whole numbers the count grows evenly.
class MonthCount {
 public:
  explicit MonthCount(const Calendar& calendar)
      : origin_(wall_time(calendar, calendar.origin)),
        date_(day_of(origin_)),
        rule_(calendar.month_day),
        stride_(calendar.unit == TimeUnit::kCalendarYear ? 12 : 1) {
    if (end_of(0) != origin_) rule_ = MonthDay::kSame;
  }

  double until(WallTime time) const {
    const date::year_month_day date(day_of(time));
    int whole = (date.year() / date.month() - date_.year() / date_.month()).count() / stride_;
    if (end_of(whole) > time) --whole;
    return whole + static_cast<double>((time - end_of(whole)).count()) /
                       static_cast<double>((end_of(whole + 1) - end_of(whole)).count());
  }

  /// The inverse of `until`, in microseconds since 1970.
  long double after(double count) const {
    const auto whole = static_cast<int>(std::floor(count));
    return count_of(end_of(whole)) +
           static_cast<long double>(count - whole) * (end_of(whole + 1) - end_of(whole)).count();
  }

 private:
  WallTime end_of(int count) const {
    const date::year_month month = date_.year() / date_.month() + date::months(count * stride_);
    const date::day last = (month / date::last).day();
    date::day number = last;
    if (rule_ == MonthDay::kSame) number = std::min(date_.day(), last);
    if (rule_ == MonthDay::kFirstWeekday) number = date::day(1);
    date::local_days day{month / number};
    while (rule_ == MonthDay::kLastWeekday && !is_business_day(day)) --day;
    while (rule_ == MonthDay::kFirstWeekday && !is_business_day(day)) ++day;
    return day + (origin_ - day_of(origin_));
  }

  WallTime origin_;
  date::year_month_day date_;
  MonthDay rule_;
  int stride_;  ///< The months in one count.
};

/// How many counts of a MonthCount make one unit. It is zero for a unit that needs none.
int counts_in(TimeUnit unit) {
  if (unit == TimeUnit::kQuarter) return 3;
  return unit == TimeUnit::kMonth || unit == TimeUnit::kCalendarYear ? 1 : 0;
}

std::string clock_text(microseconds time) {
  const date::hh_mm_ss clock(time);
  std::string text = fmt::format("T{:02}:{:02}:{:02}", clock.hours().count(),
                                 clock.minutes().count(), clock.seconds().count());
  const std::int64_t fraction = clock.subseconds().count();
  if (fraction == 0) return text;
  return text + (fraction % 1000 == 0 ? fmt::format(".{:03}", fraction / 1000)
                                      : fmt::format(".{:06}", fraction));
}

std::string offset_text(int seconds) {
  if (seconds == 0) return "Z";
  const int minutes = std::abs(seconds) / 60;
  return fmt::format("{}{:02}:{:02}", seconds < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

[[noreturn]] void fail_beyond_calendar(double t) {
  throw InputError(fmt::format(
      "the time {} is no date in the years 0 to 9999; check time.unit and time.step", t));
}

}  // namespace

std::int64_t microseconds_in(TimeUnit unit) {
  constexpr std::int64_t kDay = kMicrosecondsPerDay;
  constexpr std::int64_t kLengths[] = {kDay / 86'400,   kDay / 1440, kDay / 24, kDay, 7 * kDay,
                                       1461 * kDay / 4, 31 * kDay,   92 * kDay, kDay, 366 * kDay};
  return kLengths[static_cast<int>(unit)];
}

bool Instant::is_in_range() const {
  constexpr WallTime kFirst = date::local_days(date::year(0) / 1 / 1);
  constexpr WallTime kEnd = date::local_days(date::year(10'000) / 1 / 1);
  const auto is_inside = [&](std::int64_t time) {
    return time >= count_of(kFirst) && time < count_of(kEnd);
  };
  return is_inside(microseconds) && is_inside(wall_clock());
}

std::optional<Instant> midnight_of(int year, int month, int day) {
  if (year < 0 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) {
    return std::nullopt;
  }
  const date::year_month_day date = date::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return Instant{count_of(date::local_days(date))};
}

std::string iso_text(Instant instant) {
  // ISO 8601 has no offsets with seconds, which some zones had before 1972.
  if (instant.offset % 60 != 0) instant.offset = 0;
  const WallTime time{microseconds(instant.wall_clock())};
  const date::local_days day = day_of(time);
  const date::year_month_day date(day);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  if (time == day && !instant.has_clock) return text;
  return text + clock_text(time - day) + (instant.has_zone ? offset_text(instant.offset) : "");
}

Zone zone_named(const std::string& name) try {
  return date::locate_zone(name);
} catch (const std::runtime_error&) {
  throw InputError(
      "the system's time-zone database has no such zone; write a name such as \"Europe/Berlin\" "
      "or \"UTC\", and see that the package tzdata is installed");
}

const std::string& name_of(Zone zone) { return zone->name(); }

std::optional<ClockReadings> readings_in(Zone zone, Instant wall_clock) {
  const date::local_info info = zone->get_info(WallTime(microseconds(wall_clock.microseconds)));
  if (info.result == date::local_info::nonexistent) return std::nullopt;
  const auto under = [&](const date::sys_info& rule) {
    return Instant{wall_clock.microseconds - microseconds(rule.offset).count(),
                   wall_clock.has_clock, true, static_cast<std::int32_t>(rule.offset.count())};
  };
  const bool is_repeated = info.result == date::local_info::ambiguous;
  return ClockReadings{under(info.first), under(is_repeated ? info.second : info.first)};
}

bool Calendar::is_weekend(Instant instant) const {
  return !is_business_day(day_of(wall_time(*this, instant)));
}

double Calendar::time_of(Instant instant) const {
  if (const int counts = counts_in(unit))
    return MonthCount(*this).until(wall_time(*this, instant)) / counts;
  return static_cast<double>(position_of(*this, instant) - position_of(*this, origin)) /
         static_cast<double>(microseconds_in(unit));
}

Calendar Calendar::for_steps_of(double step) const {
  const double days = step * static_cast<double>(microseconds_in(unit)) / kMicrosecondsPerDay;
  const double count = counts_in(unit) > 0 ? step * counts_in(unit) : days;
  Calendar result = *this;
  result.has_clock = has_clock || count != std::floor(count);
  return result;
}

Instant Calendar::instant_of(double t) const {
  const long double offset = static_cast<long double>(t) * microseconds_in(unit);
  if (!std::isfinite(t) || std::abs(offset) > 4e17L) fail_beyond_calendar(t);
  const long double exact = counts_in(unit) > 0 ? MonthCount(*this).after(t * counts_in(unit))
                                                : position_of(*this, origin) + offset;
  const std::int64_t whole_milliseconds = 1000 * std::llround(exact / 1000);
  Instant instant = instant_at(*this, whole_milliseconds);
  // Far from the origin a double cannot tell microseconds apart, and a sum of steps is a few
  // roundings off. A whole millisecond that fits is then what was meant.
  if (std::llround(exact) != whole_milliseconds && time_of(instant) != t) {
    const Instant fine = instant_at(*this, std::llround(exact));
    const long double rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(offset);
    if (time_of(fine) == t || std::abs(whole_milliseconds - exact) > rounding) instant = fine;
  }
  if (!instant.is_in_range()) fail_beyond_calendar(t);
  return instant;
}

}  // namespace ddf

#include "core/calendar.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <limits>

#include "core/error.hpp"

namespace ddf {
namespace {

constexpr std::int64_t kMicrosecondsPerSecond = 1'000'000;
constexpr std::int64_t kMicrosecondsPerMinute = 60 * kMicrosecondsPerSecond;
constexpr std::int64_t kMicrosecondsPerHour = 60 * kMicrosecondsPerMinute;

std::int64_t microseconds_in(TimeUnit unit) {
  constexpr std::int64_t kLengths[] = {kMicrosecondsPerSecond,  kMicrosecondsPerMinute,
                                       kMicrosecondsPerHour,    kMicrosecondsPerDay,
                                       7 * kMicrosecondsPerDay, 1461 * kMicrosecondsPerDay / 4};
  return kLengths[static_cast<int>(unit)];
}

class IsoParser {
 public:
  explicit IsoParser(std::string_view text) : rest_(text) {}

  std::optional<Instant> parse() {
    std::optional<Instant> instant = date();
    if (instant && accept("Tt ")) {
      instant->has_clock = true;
      instant->microseconds += clock();
      instant->has_zone = !rest_.empty();
      if (instant->has_zone) instant->microseconds -= zone();
    }
    return instant && is_valid_ && rest_.empty() && instant->is_in_range() ? instant : std::nullopt;
  }

 private:
  bool at_digit() const { return !rest_.empty() && rest_.front() >= '0' && rest_.front() <= '9'; }

  bool accept(std::string_view any) {
    if (rest_.empty() || any.find(rest_.front()) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  int number(int digits, int most) {
    int value = 0;
    for (; digits > 0 && at_digit(); --digits) {
      value = 10 * value + (rest_.front() - '0');
      rest_.remove_prefix(1);
    }
    if (digits > 0 || value > most) is_valid_ = false;
    return value;
  }

  std::optional<Instant> date() {
    const int year = number(4, 9999);
    const bool has_dashes = accept("-");
    const int month = number(2, 12);
    if (has_dashes && rest_.empty()) return midnight_of(year, month, 1);
    if (has_dashes && !accept("-")) return std::nullopt;
    return midnight_of(year, month, number(2, 31));
  }

  std::int64_t fraction() {
    std::int64_t microseconds = 0;
    std::int64_t place = kMicrosecondsPerSecond;
    do {
      place /= 10;
      microseconds += place * number(1, 9);
    } while (at_digit());
    return microseconds;
  }

  /// A leap second counts as the second after it, and 24:00 is the end of the day.
  std::int64_t clock() {
    std::int64_t time = number(2, 24) * kMicrosecondsPerHour;
    if (!accept(":") && !at_digit()) return time;
    const int minute = number(2, 59);
    time += minute * kMicrosecondsPerMinute;
    if (accept(":") || at_digit()) {
      time += number(2, minute == 59 ? 60 : 59) * kMicrosecondsPerSecond;
      if (accept(".,")) time += fraction();
    }
    if (time > kMicrosecondsPerDay) is_valid_ = false;
    return time;
  }

  std::int64_t zone() {
    accept(" ");
    if (accept("Zz")) return 0;
    const bool is_west = accept("-");
    if (!is_west && !accept("+")) is_valid_ = false;
    std::int64_t offset = number(2, 23) * kMicrosecondsPerHour;
    if (accept(":") || at_digit()) offset += number(2, 59) * kMicrosecondsPerMinute;
    return is_west ? -offset : offset;
  }

  std::string_view rest_;
  bool is_valid_ = true;
};

std::string clock_text(std::int64_t time) {
  std::string text =
      fmt::format("T{:02}:{:02}:{:02}", time / kMicrosecondsPerHour,
                  time / kMicrosecondsPerMinute % 60, time / kMicrosecondsPerSecond % 60);
  const std::int64_t fraction = time % kMicrosecondsPerSecond;
  if (fraction == 0) return text;
  return text + (fraction % 1000 == 0 ? fmt::format(".{:03}", fraction / 1000)
                                      : fmt::format(".{:06}", fraction));
}

[[noreturn]] void fail_beyond_calendar(double t) {
  throw InputError(fmt::format(
      "the time {} is no date in the years 0 to 9999; check time.unit and time.step", t));
}

}  // namespace

bool Instant::is_in_range() const {
  constexpr std::int64_t kDaysBefore1970 = 719'528;
  constexpr std::int64_t kDaysUntil10000 = 2'932'897;
  return microseconds >= -kDaysBefore1970 * kMicrosecondsPerDay &&
         microseconds < kDaysUntil10000 * kMicrosecondsPerDay;
}

std::optional<Instant> midnight_of(int year, int month, int day) {
  if (year < 0 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) {
    return std::nullopt;
  }
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return Instant{std::chrono::sys_days(date).time_since_epoch().count() * kMicrosecondsPerDay};
}

std::optional<Instant> parse_iso(std::string_view text) { return IsoParser(text).parse(); }

std::string iso_text(Instant instant) {
  const std::chrono::microseconds since_1970(instant.microseconds);
  const auto days = std::chrono::floor<std::chrono::days>(since_1970);
  const std::int64_t time = (since_1970 - days).count();
  const std::chrono::year_month_day date{std::chrono::sys_days(days)};
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  if (time == 0 && !instant.has_clock) return text;
  return text + clock_text(time) + (instant.has_zone ? "Z" : "");
}

double Calendar::time_of(Instant instant) const {
  return static_cast<double>(instant.microseconds - origin.microseconds) /
         static_cast<double>(microseconds_in(unit));
}

Calendar Calendar::for_steps_of(double step) const {
  const double days = step * static_cast<double>(microseconds_in(unit)) / kMicrosecondsPerDay;
  return {origin, unit, has_clock || days != std::floor(days), has_zone};
}

Instant Calendar::instant_of(double t) const {
  const long double offset = static_cast<long double>(t) * microseconds_in(unit);
  if (!std::isfinite(t) || std::abs(offset) > 1e18L) fail_beyond_calendar(t);
  const long double exact = origin.microseconds + offset;
  const Instant fine{std::llround(exact), has_clock, has_zone};
  const Instant round{1000 * std::llround(exact / 1000), has_clock, has_zone};
  // Far from the origin a double cannot tell microseconds apart, and a sum of steps is a few
  // roundings off. A whole millisecond that fits is then what was meant.
  const long double rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(offset);
  const bool is_round = time_of(round) == t ||
                        (time_of(fine) != t && std::abs(round.microseconds - exact) <= rounding);
  const Instant instant = is_round ? round : fine;
  if (!instant.is_in_range()) fail_beyond_calendar(t);
  return instant;
}

}  // namespace ddf

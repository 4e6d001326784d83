#include <algorithm>
#include <array>
#include <chrono>

#include "core/base/error.hpp"
#include "host/report/plot/axis.hpp"

namespace ddf::report {
namespace {

constexpr std::int64_t kMinute = 60'000'000;
constexpr std::int64_t kHour = 60 * kMinute;
constexpr std::int64_t kDay = kMicrosecondsPerDay;

/// The text is the first so many letters of ISO 8601.
Tick tick_at(const Calendar& calendar, std::int64_t microseconds, std::size_t letters) {
  const Instant instant{microseconds, true};
  std::string text = iso_text(instant).substr(0, letters);
  std::ranges::replace(text, 'T', ' ');
  return {calendar.time_of(instant), text};
}

int month_of(Instant instant) {
  using namespace std::chrono;
  const year_month_day date(
      floor<days>(sys_time<microseconds>(microseconds(instant.microseconds))));
  return 12 * static_cast<int>(date.year()) + static_cast<int>(unsigned{date.month()}) - 1;
}

std::vector<Tick> month_ticks(const Calendar& calendar, Instant first, Instant last, int most) {
  constexpr std::array kSteps{1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12000, 60000};
  const int step = *std::ranges::find_if(
      kSteps, [&](int months) { return month_of(last) - month_of(first) < months * most; });
  std::vector<Tick> ticks;
  for (int month = month_of(first) / step * step; month <= month_of(last); month += step) {
    const std::optional<Instant> start = midnight_of(month / 12, month % 12 + 1, 1);
    if (start && start->microseconds >= first.microseconds)
      ticks.push_back(tick_at(calendar, start->microseconds, step < 12 ? 7 : 4));
  }
  return ticks;
}

}  // namespace

std::vector<Tick> date_ticks(const Calendar& calendar, Range range, int most) {
  constexpr std::array kSteps{kMinute / 60, kMinute / 6, kMinute,   5 * kMinute, 15 * kMinute,
                              kHour,        3 * kHour,   6 * kHour, 12 * kHour,  kDay,
                              2 * kDay,     7 * kDay,    14 * kDay};
  Instant first;
  Instant last;
  try {
    first = {calendar.instant_of(range.low).wall_clock()};
    last = {calendar.instant_of(range.high).wall_clock()};
  } catch (const InputError&) {
    return {};  // The margins reach beyond the calendar.
  }
  const auto* const step = std::ranges::find_if(kSteps, [&](std::int64_t length) {
    return last.microseconds - first.microseconds < length * most;
  });
  if (step == kSteps.end()) return month_ticks(calendar, first, last, most);
  const std::size_t letters = *step < kMinute ? 19 : 16;
  std::vector<Tick> ticks;
  for (std::int64_t at = first.microseconds / *step * *step; at <= last.microseconds; at += *step) {
    if (at >= first.microseconds)
      ticks.push_back(tick_at(calendar, at, *step < kDay ? letters : 10));
  }
  return ticks;
}

}  // namespace ddf::report

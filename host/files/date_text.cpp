#include "host/files/date_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "host/files/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::size_t kLongestDate = 80;
constexpr std::string_view kDecimalDigits = "0123456789";
constexpr std::string_view kSmallLetters = "abcdefghijklmnopqrstuvwxyz";

constexpr std::string_view kNoSuchDay =
    "is not a day of the calendar; correct it, or remove the row";
constexpr std::string_view kNoSuchClock =
    "has no valid time of day; write it as 14:00, 14:00:05 or 2:00 PM";
constexpr std::string_view kShortYear =
    "has no year of four digits, which leaves the century open; write it as 2020-01-31";
constexpr std::string_view kNamedZone =
    "ends in a name that is not UTC; write a zone as its offset, such as +01:00";
constexpr std::string_view kClockAlone =
    "is a time of day without a date; write it as 2020-01-31 14:00, or give times as numbers";
constexpr std::string_view kUnknownSpelling =
    "is not a date in a known spelling; write it as 2020-01-31 or 2020-01-31 14:00";

constexpr std::string_view kMonthNames[] = {"january",   "february", "march",    "april",
                                            "may",       "june",     "july",     "august",
                                            "september", "october",  "november", "december"};
constexpr std::string_view kWeekdayNames[] = {"monday", "tuesday",  "wednesday", "thursday",
                                              "friday", "saturday", "sunday"};

/// The position from one of the name that the word is, or is short for; else zero.
int position_among(std::span<const std::string_view> names, std::string_view word) {
  const auto name = std::ranges::find_if(names, [&](auto own) { return own.starts_with(word); });
  return word.size() < 3 || name == names.end() ? 0 : static_cast<int>(name - names.begin()) + 1;
}

std::string_view take_run(std::string_view& text, std::string_view of) {
  const std::string_view run = text.substr(0, text.find_first_not_of(of));
  text.remove_prefix(run.size());
  return run;
}

bool take_word(std::string_view& text, std::string_view word) {
  if (!text.starts_with(word)) return false;
  text.remove_prefix(word.size());
  return true;
}

int value_of_digits(std::string_view digits) {
  int value = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

/// The parts of a date, and a letter for each: Y for four digits, n for one or two, C for eight,
/// M for a month's name, q for the Q of a quarter, and ? for anything else.
struct DateParts {
  std::string shape;
  std::vector<int> values;

  void add(char letter, int value) {
    shape += letter;
    values.push_back(value);
  }

  void add_digits(std::string_view digits) {
    constexpr std::string_view kByLength = "?nn?Y???C?";
    add(kByLength[std::min(digits.size(), kByLength.size() - 1)], value_of_digits(digits));
  }

  void add_word(std::string_view word) {
    constexpr std::string_view kFillers[] = {"st", "nd", "rd", "th", "of", "at", "t", "m"};
    if (std::ranges::count(kFillers, word) > 0 || position_among(kWeekdayNames, word) > 0) return;
    const int month = position_among(kMonthNames, word);
    const char other = word == "q" ? 'q' : '?';
    add(month > 0 ? 'M' : other, month);
  }
};

DateParts parts_of_date(std::string_view text) {
  DateParts parts;
  for (take_run(text, " "); !text.empty(); take_run(text, " -/.,_")) {
    if (const auto digits = take_run(text, kDecimalDigits); !digits.empty()) {
      parts.add_digits(digits);
    } else if (const auto word = take_run(text, kSmallLetters); !word.empty()) {
      parts.add_word(word);
    } else {
      parts.add('?', 0);
      break;
    }
  }
  return parts;
}

DateReadings readings_of_day(const DateParts& parts) {
  const auto certain = [](int year, int month, int day) {
    const auto instant = midnight_of(year, month, day);
    return DateReadings{instant, instant, kNoSuchDay};
  };
  const std::string& shape = parts.shape;
  const std::vector<int>& v = parts.values;
  if (shape == "nnY")
    return {midnight_of(v[2], v[1], v[0]), midnight_of(v[2], v[0], v[1]), kNoSuchDay};
  if (shape == "Ynn" || shape == "YMn") return certain(v[0], v[1], v[2]);
  if (shape == "nMY") return certain(v[2], v[1], v[0]);
  if (shape == "MnY") return certain(v[2], v[0], v[1]);
  if (shape == "Yn" || shape == "YM") return certain(v[0], v[1], 1);
  if (shape == "nY" || shape == "MY") return certain(v[1], v[0], 1);
  if (shape == "Yqn") return certain(v[0], 3 * v[2] - 2, 1);
  if (shape == "qnY") return certain(v[2], 3 * v[1] - 2, 1);
  if (shape == "C") return certain(v[0] / 10'000, v[0] / 100 % 100, v[0] % 100);
  constexpr std::string_view kShort[] = {"nnn", "nMn", "Mnn", "nM", "Mn"};
  if (std::ranges::count(kShort, shape) > 0) return {.fault = kShortYear};
  const bool is_like = shape.size() > 2 && shape.find_first_of("YM") != std::string::npos;
  return {.fault = is_like ? kUnknownSpelling : ""};
}

/// Where the time of day starts: at the hour before the first colon, or before AM or PM.
std::size_t start_of_clock(std::string_view text) {
  std::size_t end = text.find(':');
  if (end == std::string_view::npos) {
    if (!text.ends_with("am") && !text.ends_with("pm")) return text.size();
    end = text.find_last_not_of(" apm") + 1;
  }
  return text.substr(0, end).find_last_not_of(kDecimalDigits) + 1;
}

/// In ISO 8601, from UTC, GMT+1 or +01:00. What is no zone stays as it is.
std::string iso_zone(std::string_view text) {
  const bool is_utc = take_word(text, "utc") || take_word(text, "gmt");
  if (text.empty()) return is_utc ? "Z" : "";
  if (text.ends_with(" utc")) text.remove_suffix(4);
  std::string zone(text);
  if (zone.size() == 2 || zone.find(':') == 2) zone.insert(1, "0");
  return zone;
}

/// The time of day as an instant of 1 January 1970, less its zone's offset.
std::optional<Instant> read_clock(std::string_view text, std::string_view& fault) {
  const std::string_view digits = take_run(text, kDecimalDigits);
  const std::string_view minutes = take_run(text, "0123456789:.,");
  take_run(text, " ");
  const bool is_am = take_word(text, "am") || take_word(text, "a.m.");
  const bool is_pm = !is_am && (take_word(text, "pm") || take_word(text, "p.m."));
  take_run(text, " ");
  const std::string zone = iso_zone(text);
  const bool is_named = zone.size() > 2 && kSmallLetters.find(zone[0]) != std::string_view::npos;
  fault = is_named ? kNamedZone : kNoSuchClock;

  int hour = value_of_digits(digits);
  if (digits.empty() || digits.size() > 2 || ((is_am || is_pm) && hour > 12)) return std::nullopt;
  if (is_am || is_pm) hour = hour % 12 + (is_pm ? 12 : 0);
  return parse_iso(
      fmt::format("1970-01-01T{:02}{}{}{}", hour, minutes, zone.empty() ? "" : " ", zone));
}

std::optional<Instant> at_clock(std::optional<Instant> day, Instant clock) {
  if (!day) return std::nullopt;
  clock.microseconds += day->microseconds;
  return clock.is_in_range() ? std::optional(clock) : std::nullopt;
}

}  // namespace

DateReadings read_date(std::string_view cell) {
  if (const auto instant = parse_iso(cell)) return {instant, instant};
  if (cell.size() > kLongestDate || cell.find_first_of(kDecimalDigits) == std::string_view::npos) {
    return {};
  }
  const std::string plain = lower_case(plain_characters(cell));
  const std::string_view text = plain;
  const std::size_t split = start_of_clock(text);
  const DateReadings day = readings_of_day(parts_of_date(text.substr(0, split)));
  if (split == text.size()) return day;
  if (split == 0) return {.fault = kClockAlone};
  if (!day.is_date()) return {.fault = day.fault.empty() ? kUnknownSpelling : day.fault};

  std::string_view fault;
  const auto clock = read_clock(text.substr(split), fault);
  if (!clock) return {.fault = fault};
  return {at_clock(day.day_first, *clock), at_clock(day.month_first, *clock), kNoSuchDay};
}

std::optional<Instant> compact_date(double number) {
  if (number < 1e7 || number >= 1e14 || number != std::floor(number)) return std::nullopt;
  std::string digits = std::to_string(static_cast<std::int64_t>(number));
  if (digits.size() == 12 || digits.size() == 14) digits.insert(8, "T");
  return parse_iso(digits);
}

}  // namespace ddf

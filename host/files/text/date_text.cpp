#include "host/files/text/date_text.hpp"

#include <date/date.h>
#include <date/iso_week.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <sstream>
#include <string>

#include "host/files/text/cell_text.hpp"
#include "host/files/text/fixed_dates.hpp"

namespace ddf {
namespace {

constexpr std::size_t kLongestDate = 80;

constexpr std::string_view kNoSuchDay =
    "is not a day of the calendar; correct it, or remove the row";
constexpr std::string_view kNoSuchClock =
    "has no valid time of day; write it as 14:00, 14:00:05 or 2:00 PM";
constexpr std::string_view kNamedZone =
    "ends in a name that is not UTC; write a zone as its offset, such as +01:00, or leave it out "
    "and set time.zone";
constexpr std::string_view kClockAlone =
    "is a time of day without a date; write it as 2020-01-31 14:00, or give times as numbers";
constexpr std::string_view kUnknownSpelling =
    "is not a date in a known spelling; write it as 2020-01-31 or 2020-01-31 14:00";

enum class Period { kDay, kWeek, kMonth, kQuarter };

/// A format of the date library, for a day's words as `dashed` joins them.
struct Spelling {
  std::string_view format;  ///< A literal, and so ended by a null.
  Period period = Period::kDay;
  bool year_could_be_day = false;

  bool month_could_be_first() const { return format.starts_with("%d-%m"); }
};

/// The library has no field for a quarter, so its number is read as a month's.
constexpr Spelling kSpellings[] = {
    {"%d-%m-%Y"},
    {"%Y-%m-%d"},
    {"%d-%m-%y", Period::kDay, true},
    {"%d-%b-%Y"},
    {"%b-%d-%Y"},
    {"%Y-%b-%d"},
    {"%d-%b-%y"},
    {"%b-%d-%y"},
    {"%Y-%m", Period::kMonth},
    {"%Y-%b", Period::kMonth},
    {"%m-%Y", Period::kMonth},
    {"%b-%Y", Period::kMonth},
    {"%b-%y", Period::kMonth, true},
    {"%Y-q-%m", Period::kQuarter},
    {"q-%m-%Y", Period::kQuarter},
    {"q-%m-%y", Period::kQuarter},
    {"%m-q-%Y", Period::kQuarter},
    {"%m-q-%y", Period::kQuarter},
    {"%G-w-%V-%u", Period::kWeek},
};

using DateFields = date::fields<std::chrono::microseconds>;

/// Parses the whole text by a format of the date library. The fields may be out of range.
std::optional<DateFields> parse_as(const std::string& text, const char* format,
                                   std::chrono::minutes* offset = nullptr) {
  thread_local std::istringstream stream;  // A stream takes as long to make as to use.
  stream.clear();
  stream.str(text);
  DateFields fields;
  date::from_stream(stream, format, fields, static_cast<std::string*>(nullptr), offset);
  return stream.fail() || stream.rdbuf()->in_avail() > 0 ? std::nullopt : std::optional(fields);
}

/// Whether a word adds nothing to a date, as the th of 5th or a weekday.
bool is_filler(std::string_view word) {
  constexpr std::string_view kFillers[] = {"st", "nd", "rd", "th", "of", "at", "t", "m"};
  constexpr std::string_view kWeekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                            "friday", "saturday", "sunday"};
  const auto begins = [&](auto name) { return word.size() > 2 && name.starts_with(word); };
  return std::ranges::count(kFillers, word) > 0 || std::ranges::any_of(kWeekdays, begins);
}

/// The numbers and the words that matter with a dash between each two, so that one format serves
/// for every separator: "friday, january 31st, 2020" becomes "january-31-2020".
std::string dashed(std::string_view text) {
  std::string words;
  while (!text.empty()) {
    const auto is_alike = is_digit(text.front()) ? is_digit : is_small_letter;
    const std::size_t length = std::ranges::find_if_not(text, is_alike) - text.begin();
    const std::string_view word = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(word.size());
    const bool separates =
        length == 0 && std::string_view(" -/.,_'").find(word) != std::string_view::npos;
    if (separates || (is_small_letter(word.front()) && is_filler(word))) continue;
    if (!words.empty()) words += '-';
    words += word == "sept" ? "sep" : word;
  }
  return words;
}

DateReadings readings_of(const date::year_month_day& date, const Spelling& spelling) {
  const int year{date.year()};
  const auto month = static_cast<int>(unsigned{date.month()});
  const auto day = static_cast<int>(unsigned{date.day()});
  const auto first = midnight_of(year, spelling.period == Period::kQuarter ? 3 * month - 2 : month,
                                 spelling.period < Period::kMonth ? day : 1);
  // NOLINTNEXTLINE(readability-suspicious-call-argument): that is the other reading
  const auto second = spelling.month_could_be_first() ? midnight_of(year, day, month) : first;
  return {first, second, kNoSuchDay, spelling.year_could_be_day};
}

/// The library lets a week 53 that does not exist run over into the next year.
bool is_week_of_its_year(const date::year_month_day& date, std::string_view words) {
  const iso_week::year_weeknum_weekday week{date::sys_days(date)};
  return words.starts_with(std::to_string(int{week.year()}));
}

DateReadings read_day(std::string_view text, bool has_clock) {
  std::string words = dashed(text);
  if (words.size() == 8 && std::ranges::all_of(words, is_digit))
    words.insert(6, "-").insert(4, "-");
  if (words.find("-w-") == 4 && std::ranges::count(words, '-') == 2) words += "-1";  // Its Monday.
  const auto dashes = std::ranges::count(words, '-');
  for (const Spelling& spelling : kSpellings) {
    if (std::ranges::count(spelling.format, '-') != dashes) continue;
    // Jan 20 14:00 is a day without its year, and so is Jan 5, though %y would take one digit.
    if (has_clock && spelling.format == "%b-%y") continue;
    if (spelling.format.ends_with('y') && words.size() - words.rfind('-') != 3) continue;
    const auto fields = parse_as(words, spelling.format.data());  // NOLINT(*-data-usage)
    // %Y also takes fewer than four digits.
    if (!fields || fields->ymd.year() < date::year(1000)) continue;
    if (spelling.period == Period::kWeek && !is_week_of_its_year(fields->ymd, words))
      return {.fault = kNoSuchDay};
    return readings_of(fields->ymd, spelling);
  }
  const auto is_year_or_month = [&](const std::string& word) {
    return (word.size() == 4 && parse_as(word, "%Y")) || parse_as(word, "%b");
  };
  const bool is_like = dashes > 0 && (is_year_or_month(words.substr(0, words.find('-'))) ||
                                      is_year_or_month(words.substr(words.rfind('-') + 1)));
  return {.fault = is_like ? kUnknownSpelling : ""};
}

/// Where the time of day starts: at the hour before the first colon or before AM or PM, or after an
/// ISO date and its T.
std::size_t start_of_clock(std::string_view text) {
  for (const std::size_t length : {8, 10}) {
    const bool follows_date = text.size() > length + 1 && is_digit(text[length + 1]) &&
                              (text[length] == 't' || text[length] == ' ') &&
                              std::ranges::count_if(text.substr(0, length), is_digit) == 8;
    if (follows_date) return length + 1;
  }
  std::size_t end = text.find(':');
  if (end == std::string_view::npos) {
    if (!text.ends_with("am") && !text.ends_with("pm")) return text.size();
    end = text.find_last_not_of(" apm") + 1;
  }
  return text.substr(0, end).find_last_not_of(kDigits) + 1;
}

void replace_first(std::string& text, std::string_view part, std::string_view by) {
  if (const std::size_t at = text.find(part); at != std::string::npos)
    text.replace(at, part.size(), by);
}

/// Rewrites a time of day for the library: a decimal point, at most six decimals, and pm for p.m.
std::string plain_clock(std::string_view text) {
  std::string clock(text);
  replace_first(clock, ".m.", "m");
  replace_first(clock, ",", ".");
  const std::size_t point = std::min(clock.find('.'), clock.size());
  const std::size_t end = std::min(clock.find_first_not_of(kDigits, point + 1), clock.size());
  if (end > point + 7) clock.erase(point + 7, end - point - 7);
  return clock;
}

/// Reads Z, UTC, GMT+1, +01:00 or -0330 as seconds ahead of UTC.
std::optional<int> read_offset(std::string zone) {
  for (const std::string_view name : {" utc", "utc", "gmt"}) replace_first(zone, name, "");
  if (zone.empty() || zone == "z") return 0;
  // The library overflows on a minus that no offset follows, so the sign is taken off first.
  const int sign = zone.front() == '-' ? -1 : 1;
  if (zone.find_first_not_of("+-") != 1 || !is_digit(zone.back())) return std::nullopt;
  zone.erase(0, 1);
  std::chrono::minutes offset{};
  const bool is_read = parse_as(zone, "%Ez", &offset) || parse_as(zone, "%z", &offset);
  if (!is_read || offset >= std::chrono::hours(24)) return std::nullopt;
  return static_cast<int>(60 * offset.count()) * sign;
}

/// Chooses the format of a time of day. It returns null if the seconds have no digit, since the
/// library would then compute with a number that it has not read.
const char* format_of_clock(std::string_view clock) {
  const bool has_half = clock.ends_with('m');
  const std::size_t colon = clock.find(':');
  if (colon == std::string_view::npos) {
    const std::size_t digits = std::min(clock.find_first_not_of(kDigits), clock.size());
    if (has_half) return "%I %p";
    if (digits == 6) return "%H%M%S";
    return digits == 4 ? "%H%M" : "%H";
  }
  const std::size_t second = clock.find(':', colon + 1);
  if (second == std::string_view::npos) return has_half ? "%I:%M %p" : "%H:%M";
  if (clock.find_first_of(kDigits, second) != second + 1) return nullptr;
  return has_half ? "%I:%M:%S %p" : "%H:%M:%S";
}

/// Returns microseconds since midnight. A leap second counts as the second after it, and 24:00 is
/// the end of the day.
std::optional<std::int64_t> read_time_of_day(const std::string& clock) {
  const char* format = format_of_clock(clock);
  const auto fields = format != nullptr ? parse_as(clock, format) : std::nullopt;
  if (!fields) return std::nullopt;
  const auto minutes = fields->tod.minutes().count();
  const std::int64_t time = fields->tod.to_duration().count();
  const bool is_valid = minutes < 60 && time <= kMicrosecondsPerDay &&
                        fields->tod.seconds().count() < (minutes == 59 ? 61 : 60);
  return is_valid ? std::optional(time) : std::nullopt;
}

/// Adds a time of day, which may end in a zone, to both readings of a day.
DateReadings at_clock(DateReadings days, std::string_view text) {
  const std::string clock = plain_clock(text);
  std::size_t end = std::min(clock.find_first_not_of("0123456789:. "), clock.size());
  if (clock.compare(end, 2, "am") == 0 || clock.compare(end, 2, "pm") == 0) end += 2;
  const std::string zone(trimmed(std::string_view(clock).substr(end)));
  const auto time = read_time_of_day(std::string(trimmed(clock.substr(0, end))));
  const auto offset = zone.empty() ? 0 : read_offset(zone);
  if (time && !offset && is_small_letter(zone.front())) return {.fault = kNamedZone};
  if (!time || !offset) return {.fault = kNoSuchClock};
  for (std::optional<Instant>* day : {&days.day_first, &days.month_first}) {
    if (!*day) continue;
    const Instant instant{(*day)->microseconds + *time - std::int64_t{1'000'000} * *offset, true,
                          !zone.empty(), *offset};
    *day = instant.is_in_range() ? std::optional(instant) : std::nullopt;
  }
  return days;
}

}  // namespace

DateReadings read_date(std::string_view cell) {
  // pandas writes a weekly period as its first and last days.
  if (cell.size() == 21 && cell[10] == '/' && read_fixed_places(cell.substr(11)))
    cell = cell.substr(0, 10);
  if (const auto instant = read_fixed_places(cell)) return {instant, instant};
  if (cell.size() > kLongestDate || cell.find_first_of(kDigits) == std::string_view::npos) {
    return {};
  }
  const std::string plain = lower_case(plain_characters(cell));
  const std::string_view text = plain;
  const std::size_t split = start_of_clock(text);
  if (split == 0) return {.fault = kClockAlone};
  const DateReadings days = read_day(text.substr(0, split), split < text.size());
  if (split == text.size()) return days;
  if (!days.is_date()) return {.fault = days.fault.empty() ? kUnknownSpelling : days.fault};
  return at_clock(days, text.substr(split));
}

std::optional<Instant> parse_iso(std::string_view text) {
  return text.find_first_not_of(kDigits) >= 4 ? read_date(text).day_first : std::nullopt;
}

std::optional<Instant> compact_date(double number, std::optional<TimeUnit> unit) {
  if (number < 1e4 || number >= 1e14 || number != std::floor(number)) return std::nullopt;
  std::string digits = std::to_string(static_cast<std::int64_t>(number));
  const std::size_t length = digits.size();
  if (length == 5 && unit == TimeUnit::kQuarter) return parse_iso(digits.insert(4, "Q"));
  if (length == 6 && unit == TimeUnit::kWeek) return parse_iso(digits.insert(4, "W"));
  if (length == 6 && (unit == TimeUnit::kMonth || unit == TimeUnit::kQuarter))
    return parse_iso(digits.insert(4, "-"));
  if (length != 8 && length != 12 && length != 14) return std::nullopt;
  if (length == 14) digits.insert(12, ":");
  if (length >= 12) digits.insert(10, ":").insert(8, "T");
  return read_fixed_places(digits.insert(6, "-").insert(4, "-"));
}

}  // namespace ddf

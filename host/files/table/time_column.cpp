#include "host/files/table/time_column.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

bool has_eight_digits(double number) {
  return number >= 1e7 && number < 1e8 && number == std::floor(number);
}

/// Many a large count spells some date, but few spell one from 1700 to 2199.
bool spells_likely_date(double number, std::optional<TimeUnit> unit) {
  const auto date = compact_date(number, unit);
  return date && date->microseconds >= midnight_of(1700, 1, 1)->microseconds &&
         date->microseconds < midnight_of(2200, 1, 1)->microseconds;
}

}  // namespace

void TimeColumn::fail(const Table& table, std::string_view cell, std::string_view cause) const {
  table.source.fail(table.lines.back(),
                    fmt::format("{} in column {} {}", in_quotes(cell), in_quotes(name_), cause));
}

bool TimeColumn::starts_compact_dates(double number) const {
  return (reading_.unit || reading_.start_date) &&
         (has_eight_digits(number) || spells_likely_date(number, reading_.unit));
}

void TimeColumn::add_number(Table& table, double number) {
  if (!std::isfinite(number)) {
    table.source.fail(
        table.lines.back(),
        fmt::format("column {} {}", in_quotes(name_),
                    std::isnan(number) ? "has no value; every row needs a time" : "is infinite"));
  }
  if (!first_ && !starts_compact_dates(number)) {
    note_kind(table, fmt::to_string(number), false);
    warn_if_dates_were_meant(table, number);
  }
  if (first_ && !holds_dates_) {
    if (!spelled_units_.empty()) follow_digits(table, number);
    table.times.push_back(number);
    return;
  }
  const bool is_allowed = reading_.unit || reading_.start_date;
  const auto date = is_allowed ? compact_date(number, reading_.unit) : std::nullopt;
  if (!date && !starts_compact_dates(number)) note_kind(table, fmt::to_string(number), false);
  add_date(table, fmt::to_string(number),
           {date, date,
            "is not a date of the form 20200131; correct it, or if the times are plain numbers, "
            "give neither time.unit nor a date as time.start"});
}

// Watches plain numbers that could be dates, such as 20200131. Within one month, or one year, they
// are as far apart as their dates and do no harm, so only a leap is noted.
void TimeColumn::follow_digits(const Table& table, double number) {
  std::erase_if(spelled_units_, [&](TimeUnit unit) { return !spells_likely_date(number, unit); });
  const double before = std::exchange(latest_number_, number).value_or(number);
  const double cycle = number < 1e5 ? 10 : 100;
  const bool wraps = std::floor(number / cycle) != std::floor(before / cycle) &&
                     (number >= 1e7 || std::abs(number - before) < cycle);
  if (wraps && !leap_) leap_ = {fmt::to_string(number), table.lines.back()};
}

void TimeColumn::check_plain_numbers(const Table& table) const {
  if (!leap_ || spelled_units_.empty()) return;
  std::string_view unit = "day";
  if (spelled_units_.front() == TimeUnit::kMonth) unit = "month";
  if (spelled_units_.front() == TimeUnit::kQuarter) unit = "quarter";
  if (spelled_units_.front() == TimeUnit::kWeek) unit = "week";
  table.source.fail(
      leap_->line,
      fmt::format("the times in column {} look like dates, and as plain numbers they would leap at "
                  "{}; set time.unit = \"{}\" to read them as dates, or if they are plain numbers, "
                  "subtract the first from all",
                  in_quotes(name_), in_quotes(leap_->text), unit));
}

// Refuses dates whose last two digits were read as the year but could be the day: 20-01-30 and
// 20-01-31 may be a day apart, and so may Jan-20 and Jan-21.
void TimeColumn::check_short_year(const Table& table, std::string_view cell, Instant day_first) {
  const auto before = std::exchange(latest_short_date_, day_first);
  if (!before ||
      std::abs(day_first.microseconds - before->microseconds) < 365 * kMicrosecondsPerDay)
    return;
  const auto day_and_month = [](Instant date) { return iso_text(date).substr(5, 5); };
  if (day_and_month(*before) != day_and_month(day_first)) return;
  fail(table, cell,
       "differs from the date before it only in two last digits, which could be the year or the "
       "day; if they are the year, set time.order, and else write the dates as 2020-01-31");
}

void TimeColumn::warn_if_dates_were_meant(Table& table, double first) const {
  // Spreadsheets count days from 1900, which gives these for 1954 to 2064.
  const bool could_be_serial = first >= 20'000 && first < 60'000;
  if (!reading_.start_date && !(reading_.unit && could_be_serial)) return;
  table.warnings.push_back(fmt::format(
      "{}: column {} holds numbers such as {}, which are taken as counts of time.unit{}{}",
      table.source.place(table.lines.back()), in_quotes(name_), first_->text,
      reading_.start_date ? " since time.start" : "",
      could_be_serial ? "; if a spreadsheet made them from dates, save them as dates" : ""));
}

void TimeColumn::add_date(Table& table, std::string_view cell, const DateReadings& readings) {
  if (!readings.is_date()) fail(table, cell, readings.fault);
  note_kind(table, cell, true);
  if (readings.year_could_be_day && readings.day_first && reading_.order == DateOrder::kUnknown)
    check_short_year(table, cell, *readings.day_first);
  const Instant instant = choose(table, cell, readings);
  if (reading_.zone == nullptr) check_zone(table, cell, instant.has_zone);
  table.has_clock = table.has_clock || instant.has_clock;
  table.dates.push_back(instant);
}

void TimeColumn::add_instant(Table& table, Instant instant) {
  if (!first_) note_kind(table, iso_text(instant), true);
  table.has_clock = table.has_clock || instant.has_clock;
  table.dates.push_back(instant);
}

void TimeColumn::note_kind(Table& table, std::string_view cell, bool is_date) {
  if (first_ && is_date == holds_dates_) return;
  if (first_) {
    fail(table, cell,
         fmt::format("is a {}, but {} on {} {} is a {}; write all times in one way",
                     is_date ? "date" : "number", in_quotes(first_->text), table.source.unit,
                     first_->line, is_date ? "number" : "date"));
  }
  if (is_date && reading_.start != 0) {
    fail(table, cell,
         "is a date, but time.start is a number; write it as a date, as in time.start = "
         "2020-01-31, or as time.start = \"first\" for each sequence's first row");
  }
  first_ = {std::string(cell), table.lines.back()};
  holds_dates_ = is_date;
}

void TimeColumn::check_zone(Table& table, std::string_view cell, bool has_zone) const {
  if (table.has_zone == has_zone) return;
  const auto fail_against = [&](std::string_view other) {
    fail(table, cell,
         fmt::format("has {} zone, but {} has {}; give a zone, such as Z or +01:00, to all times "
                     "or to none, or set time.zone",
                     has_zone ? "a" : "no", other, has_zone ? "none" : "one"));
  };
  if (table.has_zone) {
    fail_against(
        fmt::format("{} on {} {}", in_quotes(first_->text), table.source.unit, first_->line));
  }
  if (reading_.start_conflicts_with(has_zone)) fail_against("time.start");
  table.has_zone = has_zone;
}

Instant TimeColumn::choose(Table& table, std::string_view cell, const DateReadings& readings) {
  const auto& day_first = readings.day_first;
  const auto& month_first = readings.month_first;
  const bool fits_both = day_first && month_first;
  if (fits_both && day_first->microseconds == month_first->microseconds) return *day_first;
  if (order_ == DateOrder::kUnknown && fits_both) {
    if (is_settled()) open_ = {std::string(cell), table.lines.back()};
    month_first_.emplace_back(table.dates.size(), *month_first);
    return *day_first;
  }
  if (order_ == DateOrder::kUnknown) {
    decisive_ = {std::string(cell), table.lines.back()};
    settle(table, day_first ? DateOrder::kDayFirst : DateOrder::kMonthFirst);
  }
  const bool is_day_first = order_ == DateOrder::kDayFirst;
  if (const auto& instant = is_day_first ? day_first : month_first) return *instant;
  const std::string_view first = is_day_first ? "day" : "month";
  fail(table, cell,
       reading_.order == DateOrder::kUnknown
           ? fmt::format("cannot have the {} first, as {} on line {} has; write all dates in one "
                         "order",
                         first, in_quotes(decisive_.text), decisive_.line)
           : fmt::format("cannot have the {} first; correct it, or time.order", first));
}

void TimeColumn::settle(Table& table, DateOrder order) {
  order_ = order;
  if (order == DateOrder::kMonthFirst) {
    for (const auto& [row, instant] : month_first_) table.dates[row] = instant;
  }
  month_first_ = {};
}

std::string TimeColumn::doubt(const Source& source) const {
  return fmt::format(
      "{}: {} in column {} could have the day or the month first, and no other row tells which; "
      "set time.order to \"day-first\" or \"month-first\"",
      source.place(open_.line), in_quotes(open_.text), in_quotes(name_));
}

void TimeColumn::finish(Table& table) const {
  if (!is_settled()) throw InputError(doubt(table.source));
  check_plain_numbers(table);
}

}  // namespace ddf

#include "host/files/table/timeline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// What may have made the dates go back by so many microseconds.
std::string_view likely_cause(const Calendar& calendar, double fall) {
  constexpr double kDay = kMicrosecondsPerDay;
  if (calendar.has_clock && !calendar.writes_zone() && fall <= kDay / 24)
    return "; if the clocks were put back, set time.zone, as in time.zone = \"Europe/Berlin\"";
  if (fall > 90 * 365 * kDay && fall <= 36'525 * kDay)
    return "; a year of two digits lies in 1969 to 2068, so write earlier ones with four";
  return "";
}

}  // namespace

bool has_newest_first(const Table& table) {
  if (!table.has_times()) return false;
  std::vector<double> latest(std::max<std::size_t>(table.labels.all().size(), 1), NAN);
  std::ptrdiff_t rises_less_falls = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double time = table.ordinal_of(row);
    const double before = std::exchange(latest[table.sequence_of(row)], time);
    rises_less_falls += static_cast<int>(time > before) - static_cast<int>(time < before);
  }
  return rises_less_falls < 0;
}

double Timeline::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= tracks_.size()) tracks_.resize(sequence + 1);
  Track& track = tracks_[sequence];
  ++track.rows;
  if (!table.has_times()) return reading_.row_time(track.rows);
  const double time = table.is_dated() ? time_of_date(table, row, track) : table.times[row];
  if (track.rows > 1 && time < track.time) fail_order(table, row, time);
  track.time = time;
  track.line = table.lines[row];
  return time;
}

double Timeline::time_of_date(const Table& table, std::size_t row, Track& track) const {
  if (!track.dates) track.dates.emplace(reading_, table.dates[row]);
  if (reading_.maps_days_by_default && track.is_monthly) check_not_monthly(table, row, track);
  try {
    return track.dates->add(table.dates[row], table.has_clock);
  } catch (const InputError& error) {
    table.source.fail(table.lines[row], error.what());
  }
}

// A map for monthly data would otherwise run some thirty times a row.
void Timeline::check_not_monthly(const Table& table, std::size_t row, Track& track) {
  constexpr int kTellingRows = 3;
  if (track.rows == 1) return;
  Calendar months = track.dates->calendar();
  months.origin = months.instant_of(track.time);
  months.unit = TimeUnit::kMonth;
  const double gap = months.time_of(table.dates[row]);
  track.is_monthly = gap > 0.5 && std::abs(gap - std::round(gap)) < 0.15;
  if (!track.is_monthly || track.rows < kTellingRows) return;
  table.source.fail(table.lines[row],
                    "the rows are months apart, but the map would run once a day; set time.unit "
                    "to what one step of it takes, such as \"month\", \"year\" or \"day\"");
}

std::optional<Calendar> Timeline::calendar_of(const Table& table, std::size_t sequence) const {
  if (!table.has_times()) return reading_.calendar(reading_.step);
  const std::optional<DateCounter>& dates = tracks_[sequence].dates;
  if (!dates) return std::nullopt;
  Calendar calendar = dates->calendar();
  calendar.has_zone = table.has_zone.value_or(calendar.origin.has_zone);
  return calendar;
}

void Timeline::fail_order(const Table& table, std::size_t row, double time) const {
  const Track& track = tracks_[table.sequence_of(row)];
  const auto calendar = calendar_of(table, table.sequence_of(row));
  const std::string before = calendar ? calendar->text_of(track.time) : exact_text(track.time);
  const std::string scope =
      table.sequences.empty()
          ? ", unless data.sequence names a column that tells several sequences apart"
          : fmt::format(" within sequence {}", in_quotes(table.label_of(row)));
  const std::string_view cause =
      calendar ? likely_cause(*calendar, (track.time - time) *
                                             static_cast<double>(microseconds_in(calendar->unit)))
               : "";
  std::string_view order;
  if (track.line > table.lines[row]) {
    order = "; this table has its newest row first, and is read from its end";
  } else if (track.rows == 2 && table.rows() == 1) {
    order = "; a table that has its newest row first cannot be answered row by row, so give a file";
  }
  table.source.fail(
      table.lines[row],
      fmt::format("the time {} runs backwards from {} of {} {}; times must not decrease{}{}{}",
                  table.time_text(row), before, table.source.unit, track.line, scope, cause,
                  order));
}

}  // namespace ddf

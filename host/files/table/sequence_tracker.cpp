#include "host/files/table/sequence_tracker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "host/files/table/columns.hpp"
#include "host/files/text/cell_text.hpp"
#include "host/files/text/number_text.hpp"

namespace ddf {
namespace {

/// Suggests why the dates went back by `fall` microseconds, to end a message with.
std::string_view likely_cause(const Calendar& calendar, double fall) {
  constexpr double kDay = kMicrosecondsPerDay;
  if (calendar.has_clock && !calendar.writes_zone() && fall <= kDay / 24)
    return "; if the clocks were put back, set time.zone, as in time.zone = \"Europe/Berlin\"";
  if (fall > 90 * 365 * kDay && fall <= 36'525 * kDay)
    return "; a year of two digits lies in 1969 to 2068, so write earlier ones with four";
  return "";
}

/// A key that is equal for labels that differ only in letter case, a final point or how a character
/// is stored.
std::string likeness_of(const std::string& label) {
  std::string plain = lower_case(plain_characters(label));
  if (plain.ends_with('.')) plain.pop_back();
  return with_accents_joined(plain);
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

double SequenceTracker::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= tracks_.size()) tracks_.resize(sequence + 1);
  Track& track = tracks_[sequence];
  for (std::size_t j = 0; j < filled_.size(); ++j) {
    if (!std::isnan(table.values[row * filled_.size() + j])) filled_[j] = true;
  }
  ++track.rows;
  if (!table.has_times()) return names_.reading.row_time(track.rows);
  if (track.rows == 1) track.first = table.ordinal_of(row);
  const double time = table.is_dated() ? time_of_date(table, row, track) : table.times[row];
  if (track.rows > 1 && time < track.time) fail_order(table, row, time);
  track.time = time;
  track.line = table.lines[row];
  return time;
}

double SequenceTracker::time_of_date(const Table& table, std::size_t row, Track& track) const {
  if (!track.dates) track.dates.emplace(names_.reading, table.dates[row]);
  if (names_.reading.maps_days_by_default && track.is_monthly) check_not_monthly(table, row, track);
  try {
    return track.dates->add(table.dates[row], table.has_clock);
  } catch (const InputError& error) {
    table.source.fail(table.lines[row], error.what());
  }
}

// Refuses monthly rows for a map that runs daily only by default, some thirty times a row.
void SequenceTracker::check_not_monthly(const Table& table, std::size_t row, Track& track) {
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

std::optional<Calendar> SequenceTracker::calendar_of(const Table& table,
                                                     std::size_t sequence) const {
  if (!table.has_times()) return names_.reading.calendar(names_.reading.step);
  const std::optional<DateCounter>& dates = tracks_[sequence].dates;
  if (!dates) return std::nullopt;
  Calendar calendar = dates->calendar();
  calendar.has_zone = table.has_zone.value_or(calendar.origin.has_zone);
  return calendar;
}

void SequenceTracker::fail_order(const Table& table, std::size_t row, double time) const {
  const Track& track = tracks_[table.sequence_of(row)];
  const auto calendar = calendar_of(table, table.sequence_of(row));
  const std::string before =
      calendar ? calendar->text_of(track.time) : fmt::format("{}", track.time);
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

// Two sequences that begin at one time, or without times are equally long, are taken to be meant.
void SequenceTracker::check_like_labels(const Table& table) const {
  const std::vector<std::string>& labels = table.labels.all();
  std::unordered_map<std::string, std::size_t> seen;
  for (std::size_t s = 0; s < labels.size(); ++s) {
    if (labels[s].find_first_not_of(kDigits) == std::string::npos) continue;
    const std::size_t like = seen.try_emplace(likeness_of(labels[s]), s).first->second;
    const Track& own = tracks_[s];
    if (own.first ? own.first == tracks_[like].first : own.rows == tracks_[like].rows) continue;
    table.source.fail(
        fmt::format("the labels {} and {} differ only in letter case, a final point or how a "
                    "character is stored; spell them alike if they are one sequence, and else "
                    "rename one",
                    in_quotes(labels[like]), in_quotes(labels[s])));
  }
}

void SequenceTracker::finish(Table& table) const {
  if (tracks_.empty()) table.source.fail("it has no rows of data");
  std::vector<std::string> empty;
  for (std::size_t j = 0; j < filled_.size(); ++j) {
    if (!filled_[j]) empty.push_back(names_.values[j]);
  }
  if (!empty.empty()) {
    table.warnings.push_back(
        fmt::format("{}: every value of {} is missing", table.source.name, list_names(empty)));
  }
  for (const std::string& name : names_.given_elsewhere) {
    if (std::ranges::count(table.ignored, name) == 0) continue;
    table.warnings.push_back(fmt::format("{}: column {} is ignored, since inputs.file gives it",
                                         table.source.name, in_quotes(name)));
  }
  check_like_labels(table);
  const std::vector<std::string>& labels = table.labels.all();
  if (!labels.empty() && tracks_.back().rows == 1 && is_total(labels.back())) {
    table.warnings.push_back(
        fmt::format("{}: {} is read as a sequence; remove its row if it sums up the others",
                    table.source.name, in_quotes(labels.back())));
  }
}

}  // namespace ddf

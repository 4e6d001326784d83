#include "host/files/timeline.hpp"

#include <fmt/core.h>

#include "host/files/cell_text.hpp"

namespace ddf {

double Timeline::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= tracks_.size()) tracks_.resize(sequence + 1);
  Track& track = tracks_[sequence];
  const bool is_first = track.line == 0;
  if (is_first && table.is_dated()) track.origin = reading_.start_date.value_or(table.dates[row]);
  const double time =
      table.is_dated() ? calendar_of(table, sequence)->time_of(table.dates[row]) : table.times[row];
  if (!is_first && time < track.time) fail_order(table, row);
  if (!is_first && time == track.time) has_repeats_ = true;
  track.time = time;
  track.line = table.lines[row];
  return time;
}

std::optional<Calendar> Timeline::calendar_of(const Table& table, std::size_t sequence) const {
  if (!table.is_dated()) return std::nullopt;
  const Instant origin = tracks_[sequence].origin;
  return Calendar{origin, reading_.unit.value_or(TimeUnit::kDay), table.has_clock,
                  table.has_zone.value_or(origin.has_zone)};
}

void Timeline::fail_order(const Table& table, std::size_t row) const {
  const Track& track = tracks_[table.sequence_of(row)];
  const auto calendar = calendar_of(table, table.sequence_of(row));
  const std::string before = calendar ? calendar->text_of(track.time) : exact_text(track.time);
  const std::string scope =
      table.sequences.empty() ? ", unless a column 'sequence' tells several sequences apart"
                              : fmt::format(" within sequence {}", in_quotes(table.label_of(row)));
  const bool could_be_autumn =
      calendar && calendar->has_clock && !calendar->has_zone &&
      calendar->instant_of(track.time).microseconds - table.dates[row].microseconds <=
          kMicrosecondsPerDay / 24;
  table.source.fail(
      table.lines[row],
      fmt::format("the time {} runs backwards from {} of {} {}; times must not decrease{}{}",
                  table.time_text(row), before, table.source.unit, track.line, scope,
                  could_be_autumn ? "; if the clocks were put back, give each time its zone" : ""));
}

}  // namespace ddf

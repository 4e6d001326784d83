#include "host/files/data_files.hpp"

#include <algorithm>
#include <cmath>

#include "host/files/input.hpp"
#include "host/files/observation_checks.hpp"
#include "host/files/time_column.hpp"
#include "host/files/timeline.hpp"

namespace ddf {
namespace {

void add_time_of(const MemoryTable& rows, std::size_t row, TimeColumn& times, Table& table) {
  if (rows.dates.empty()) {
    times.add_number(table, rows.times[row]);
    return;
  }
  const std::int64_t microseconds = rows.dates[row];
  const Instant instant{microseconds, rows.has_zone || microseconds % kMicrosecondsPerDay != 0,
                        rows.has_zone};
  if (!instant.is_in_range())
    table.source.fail(row + 1, "its date is missing, or is not in the years 0 to 9999");
  times.add_date(table, iso_text(instant), {instant, instant});
}

Table table_of(const MemoryTable& rows, const std::string& name, const ColumnNames& columns) {
  const std::size_t count = std::max(rows.times.size(), rows.dates.size());
  Table table{.source = {name, "row"}, .ignored = rows.ignored};
  if (count == 0) table.source.fail("it has no rows of data");
  if (rows.values.size() != count * columns.values.size() ||
      (!rows.series.empty() && rows.series.size() != count))
    table.source.fail("its columns differ in length");
  table.values.assign(rows.values.begin(), rows.values.end());
  for (const double code : columns.reading.missing_numbers) {
    // The numbers may have been floats.
    const double single = std::abs(code) < 1e38 ? static_cast<float>(code) : code;
    std::ranges::replace_if(
        table.values, [&](double value) { return value == code || value == single; }, NAN);
  }
  TimeColumn times(columns.time, columns.reading);
  for (std::size_t row = 0; row < count; ++row) {
    table.lines.push_back(row + 1);
    if (!rows.series.empty()) {
      const auto label = static_cast<std::size_t>(rows.series[row]);
      table.sequences.push_back(
          table.labels.index_of(label < rows.labels.size() ? rows.labels[label] : ""));
    }
    add_time_of(rows, row, times, table);
    check_row(table, row, columns);
  }
  times.finish(table);
  return table;
}

std::vector<Sequence> with_room_for(const Table& table, std::size_t width) {
  std::vector<std::size_t> rows(std::max<std::size_t>(table.labels.all().size(), 1));
  for (std::size_t row = 0; row < table.rows(); ++row) ++rows[table.sequence_of(row)];
  std::vector<Sequence> sequences(rows.size());
  for (std::size_t s = 0; s < rows.size(); ++s) {
    sequences[s].times.reserve(rows[s]);
    sequences[s].observations.reserve(rows[s] * width);
  }
  return sequences;
}

std::vector<Sequence> sequences_in(Table table, const ColumnNames& columns, const Warn& warn) {
  Timeline timeline(columns.reading);
  ObservationChecks checks(columns);
  std::vector<Sequence> sequences = with_room_for(table, columns.values.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    checks.add_row(table, row);
    Sequence& sequence = sequences[table.sequence_of(row)];
    sequence.times.push_back(timeline.add_row(table, row));
    if (sequence.times.size() == 1) {
      sequence.label = table.label_of(row);
      sequence.calendar = timeline.calendar_of(table, table.sequence_of(row));
    }
    table.append_values(row, sequence.observations);
  }
  checks.finish(table, timeline.has_repeats());
  if (warn) std::ranges::for_each(table.warnings, warn);
  return sequences;
}

}  // namespace

std::vector<Sequence> read_observations(const std::filesystem::path& path,
                                        const ColumnNames& columns, const Warn& warn) {
  std::vector<Sequence> sequences =
      parse_observations(read_bytes(path), input_name(path), columns, warn);
  const std::string source = std::filesystem::absolute(path == "-" ? "/dev/stdin" : path).string();
  for (Sequence& sequence : sequences) sequence.source = source;
  return sequences;
}

std::vector<Sequence> parse_observations(std::string bytes, const std::string& name,
                                         const ColumnNames& columns, const Warn& warn) {
  return sequences_in(parse_table(std::move(bytes), name, {columns, true}), columns, warn);
}

std::vector<Sequence> observations_of(const MemoryTable& rows, const std::string& name,
                                      const ColumnNames& columns, const Warn& warn) {
  return sequences_in(table_of(rows, name, columns), columns, warn);
}

std::optional<std::string> start_to_keep(const TableReading& reading,
                                         std::span<const Sequence> sequences) {
  if (reading.start_date || sequences.empty() || !sequences.front().calendar) return std::nullopt;
  const std::string start = sequences.front().calendar->text_of(0);
  const auto begins_there = [&](const Sequence& own) {
    return own.calendar && own.calendar->text_of(0) == start;
  };
  return std::ranges::all_of(sequences, begins_there) ? std::optional(start) : std::nullopt;
}

}  // namespace ddf

#include "host/files/data_files.hpp"

#include <algorithm>
#include <cmath>

#include "host/files/csv/csv_reader.hpp"
#include "host/files/io/input.hpp"
#include "host/files/npy/npy_header.hpp"
#include "host/files/npy/npy_reader.hpp"
#include "host/files/table/sequence_tracker.hpp"
#include "host/files/table/time_column.hpp"
#include "host/files/table/unread_columns.hpp"

namespace ddf {
namespace {

void add_time_of(const MemoryTable& rows, std::size_t row, TimeColumn& times, Table& table) {
  if (!rows.times.empty()) times.add_number(table, rows.times[row]);
  if (rows.dates.empty()) return;
  Instant instant;
  try {
    instant = instant_in_memory(rows.dates[row], rows.has_zone);
  } catch (const InputError& error) {
    table.source.fail(row + 1, error.what());
  }
  // Only the first date can be at fault, since all are alike in having a zone.
  times.add_date(table, row == 0 ? iso_text(instant) : "", {instant, instant});
}

std::size_t rows_in(const MemoryTable& rows, std::size_t width, const Source& source) {
  const std::size_t count = rows.values.size() / width;
  if (count == 0) source.fail("it has no rows of data");
  const auto fits = [&](std::size_t size) { return size == 0 || size == count; };
  const auto column_fits = [&](const MemoryLabels& column) { return fits(column.rows.size()); };
  if (rows.values.size() != count * width || !fits(rows.times.size()) || !fits(rows.dates.size()) ||
      !column_fits(rows.labels) || !std::ranges::all_of(rows.unread, column_fits) ||
      rows.unread.size() != rows.unread_names.size())
    source.fail("its columns differ in length");
  return count;
}

/// Describes the table to UnreadColumns, which asks only whether there are labels and times, and
/// for the positions of the unread columns.
Columns columns_in(const MemoryTable& rows) {
  Columns columns;
  if (!rows.labels.rows.empty()) columns.sequence = 0;
  if (!rows.times.empty() || !rows.dates.empty()) columns.time = 0;
  for (std::size_t at = 0; at < rows.unread.size(); ++at) {
    if (!rows.unread[at].rows.empty()) columns.unread.push_back(at);
  }
  return columns;
}

Table table_of(const MemoryTable& rows, const std::string& name, const ColumnNames& columns) {
  Table table{.source = {name, "row"}, .ignored = rows.unread_names};
  const std::size_t count = rows_in(rows, columns.values.size(), table.source);
  table.values.assign(rows.values.begin(), rows.values.end());
  for (const double code : columns.reading.missing_numbers) {
    // The numbers may have been floats.
    const double single = std::abs(code) < 1e38 ? static_cast<float>(code) : code;
    std::ranges::replace_if(
        table.values, [&](double value) { return value == code || value == single; }, NAN);
  }
  TimeColumn times(columns.time, columns.reading);
  UnreadColumns unread(rows.unread_names, columns_in(rows), {columns});
  for (std::size_t row = 0; row < count; ++row) {
    table.lines.push_back(row + 1);
    if (!rows.labels.rows.empty())
      table.sequences.push_back(table.labels.index_of(rows.labels.at(row)));
    add_time_of(rows, row, times, table);
    check_row(table, row, columns);
    if (!unread.are_cleared())
      unread.add_row(table, [&](std::size_t at) { return rows.unread[at].at(row); });
  }
  times.finish(table);
  unread.finish(table);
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
  SequenceTracker tracker(columns);
  std::vector<Sequence> sequences = with_room_for(table, columns.values.size());
  const bool is_reversed = has_newest_first(table);
  for (std::size_t k = 0; k < table.rows(); ++k) {
    const std::size_t row = is_reversed ? table.rows() - 1 - k : k;
    Sequence& sequence = sequences[table.sequence_of(row)];
    sequence.times.push_back(tracker.add_row(table, row));
    if (sequence.times.size() == 1) sequence.label = table.label_of(row);
    table.append_values(row, sequence.observations);
  }
  for (std::size_t s = 0; s < sequences.size(); ++s)
    sequences[s].calendar = tracker.calendar_of(table, s);
  tracker.finish(table);
  if (warn) std::ranges::for_each(table.warnings, warn);
  return sequences;
}

}  // namespace

Table parse_table(std::string bytes, const std::string& name, const TableRequest& request) {
  Table table = bytes.starts_with(kNpyMagic) ? parse_npy(bytes, name, request)
                                             : parse_csv(std::move(bytes), name, request);
  if (table.rows() == 0) table.source.fail("it has no rows of data");
  for (std::size_t row = 0; row < table.rows(); ++row) check_row(table, row, request.names);
  return table;
}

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

Instant instant_in_memory(std::int64_t microseconds, bool has_zone) {
  const Instant instant{microseconds, has_zone || microseconds % kMicrosecondsPerDay != 0,
                        has_zone};
  if (instant.is_in_range()) return instant;
  throw InputError("the date is missing, or is not in the years 0 to 9999");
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

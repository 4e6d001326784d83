// Reads the points at which `density` is wanted, and matches them to the rows of the sequences.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "host/files/data_files.hpp"
#include "host/files/io/input.hpp"
#include "host/files/table/columns.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::size_t kMaxPointBytes = std::size_t{2} << 30;

/// The value of the last decimal that the number needs, and one for a whole number.
double last_decimal(double number) {
  const std::string text = fmt::format("{}", number);
  const std::size_t point = text.find('.');
  if (point == std::string::npos) return 1;
  return std::pow(10.0, -static_cast<double>(text.size() - point - 1));
}

/// The distance from a time to the nearest other one, which is infinite if there is none.
double gap_around(const std::vector<double>& times, double time) {
  const auto [first, last] = std::ranges::equal_range(times, time);
  double gap = std::numeric_limits<double>::infinity();
  if (first != times.begin()) gap = time - first[-1];
  return last == times.end() ? gap : std::min(gap, *last - time);
}

/// The tolerance grows with the time since the first row, as the error of a sum of steps does, and
/// not with the distance from zero. It never reaches towards a neighbour.
bool is_same_time(const std::vector<double>& times, double own, double given) {
  const double distance = std::abs(given - own);
  if (distance == 0) return true;
  const double gap = gap_around(times, own);
  if (distance > 1e-2 * gap) return false;
  const double scale = std::isinf(gap) ? std::min(std::abs(own), 1.0) : own - times.front() + gap;
  if (distance <= 1e-5 * scale) return true;
  // It may have been printed with fewer decimals, if at least six digits are left.
  return distance <= 1e-5 * std::abs(own) && distance <= 0.75 * last_decimal(given);
}

/// The last row at exactly that time.
std::optional<std::size_t> last_row_at(const std::vector<double>& times, double time) {
  const auto [first, last] = std::ranges::equal_range(times, time);
  if (first == last) return std::nullopt;
  return last - times.begin() - 1;
}

std::optional<std::size_t> last_row_near(const std::vector<double>& times, double time) {
  if (times.empty()) return std::nullopt;
  auto at = std::ranges::lower_bound(times, time);
  if (at == times.end() || (at != times.begin() && time - at[-1] < *at - time)) --at;
  return is_same_time(times, *at, time) ? last_row_at(times, *at) : std::nullopt;
}

const Calendar& calendar_for(const Table& table, std::size_t row, const Sequence& sequence) {
  const auto fail = [&](std::string_view cause) {
    table.source.fail(
        table.lines[row],
        fmt::format("the time {} {}; write the points' times as the observations' are",
                    table.time_text(row), cause));
  };
  if (!sequence.calendar) fail("is a date, but the observations' times are numbers");
  if (table.has_zone && has_fixed_length(sequence.calendar->unit) &&
      *table.has_zone != sequence.calendar->has_zone) {
    fail(*table.has_zone ? "has a zone, but the observations' times have none"
                         : "has no zone, but the observations' times have one");
  }
  return *sequence.calendar;
}

std::size_t time_of_row(const Table& table, std::size_t row, const Sequence& sequence) {
  const auto found = table.is_dated()
                         ? last_row_at(sequence.times,
                                       calendar_for(table, row, sequence).time_of(table.dates[row]))
                         : last_row_near(sequence.times, table.times[row]);
  if (found) return *found;
  table.source.fail(table.lines[row],
                    fmt::format("sequence {} has no time {}; for a density there, add a row at "
                                "that time to the observations, with empty values",
                                in_quotes(sequence.label), table.time_text(row)));
}

/// The last row of each of a sequence's times.
std::vector<std::size_t> last_rows(const Sequence& sequence) {
  std::vector<std::size_t> rows;
  const std::vector<double>& times = sequence.times;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (k + 1 == times.size() || times[k + 1] != times[k]) rows.push_back(k);
  }
  return rows;
}

/// Consecutive rows for one sequence.
struct Run {
  std::size_t sequence = 0;
  std::size_t begin = 0;
  std::size_t end = 0;
};

std::vector<Run> runs_of(const Table& table, const std::vector<Sequence>& sequences) {
  std::vector<Run> runs;
  if (table.sequences.empty()) {
    for (std::size_t i = 0; i < sequences.size(); ++i) runs.push_back({i, 0, table.rows()});
    return runs;
  }
  std::unordered_map<std::string_view, std::size_t> indices;
  for (std::size_t i = 0; i < sequences.size(); ++i) indices.emplace(sequences[i].label, i);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (row == 0 || table.sequences[row] != table.sequences[row - 1]) {
      const std::string& label = table.labels.all()[table.sequences[row]];
      const auto entry = indices.find(label);
      if (entry == indices.end()) {
        table.source.fail(table.lines[row],
                          fmt::format("the observations have no sequence {}", in_quotes(label)));
      }
      runs.push_back({entry->second, row});
    }
    runs.back().end = row + 1;
  }
  return runs;
}

void check_complete(const Table& table, const std::vector<std::string>& names) {
  const auto gap = std::ranges::find_if(table.values, [](double x) { return std::isnan(x); });
  if (gap == table.values.end()) return;
  const std::size_t at = gap - table.values.begin();
  table.source.fail(table.lines[at / names.size()],
                    fmt::format("column {} has no value; a point needs every state",
                                in_quotes(names[at % names.size()])));
}

void check_count(const Table& table, std::size_t count, std::size_t width) {
  if (count <= kMaxPointBytes / (sizeof(Point) + width * sizeof(double))) return;
  table.source.fail(
      fmt::format("its rows stand for {} points over all sequences and times, "
                  "which pass the limit of {} GiB; ask for fewer at once",
                  count, kMaxPointBytes >> 30));
}

Points expand(const Table& table, const std::vector<Sequence>& sequences, std::size_t width) {
  const std::vector<Run> runs = runs_of(table, sequences);
  // A row that has a time is used once, whatever stands here for its sequence.
  std::vector<std::vector<std::size_t>> times(sequences.size(), {0});
  if (!table.has_times()) std::ranges::transform(sequences, times.begin(), last_rows);
  std::size_t count = 0;
  for (const Run& run : runs) count += (run.end - run.begin) * times[run.sequence].size();
  check_count(table, count, width);

  Points points;
  points.where.reserve(count);
  points.states.reserve(count * width);
  for (const Run& run : runs) {
    for (const std::size_t time : times[run.sequence]) {
      for (std::size_t row = run.begin; row < run.end; ++row) {
        points.where.push_back({run.sequence, table.has_times()
                                                  ? time_of_row(table, row, sequences[run.sequence])
                                                  : time});
        table.append_values(row, points.states);
      }
    }
  }
  return points;
}

}  // namespace

Points read_points(const std::filesystem::path& path, const ColumnNames& columns,
                   const std::vector<Sequence>& sequences, const Warn& warn) {
  TableRequest request{columns, false};
  request.names.reading.missing_numbers.clear();  // They are the sensors'; a state may equal one.
  Table table = parse_table(read_bytes(path), input_name(path), request);
  check_complete(table, columns.values);
  // One of the other columns may be the time under another name.
  if (!table.has_times() && !table.ignored.empty()) {
    table.warnings.push_back(
        fmt::format("{} has no column {}, so each point stands for every time; ignored: {}",
                    table.source.name, in_quotes(columns.time), list_names(table.ignored)));
  }
  Points points = expand(table, sequences, columns.values.size());
  if (warn) std::ranges::for_each(table.warnings, warn);
  return points;
}

}  // namespace ddf

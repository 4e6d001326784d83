#include "host/files/data_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "host/files/cell_text.hpp"
#include "host/files/columns.hpp"
#include "host/files/input.hpp"
#include "host/files/observation_checks.hpp"

namespace ddf {
namespace {

constexpr std::size_t kMaxPointBytes = std::size_t{2} << 30;

void pass_warnings(const Table& table, const Warn& warn) {
  if (warn) std::ranges::for_each(table.warnings, warn);
}

void append_row(std::vector<double>& target, const Table& table, std::size_t row) {
  const std::size_t width = table.values.size() / table.rows();
  const double* first = table.values.data() + row * width;
  target.insert(target.end(), first, first + width);
}

/// The tolerance allows for six printed digits, but never reaches towards a neighbour.
std::optional<std::size_t> find_time(const std::vector<double>& times, double time) {
  if (times.empty()) return std::nullopt;
  std::size_t at = std::ranges::lower_bound(times, time) - times.begin();
  if (at == times.size() || (at > 0 && time - times[at - 1] < times[at] - time)) --at;
  double gap = std::numeric_limits<double>::infinity();
  if (at > 0) gap = times[at] - times[at - 1];
  if (at + 1 < times.size()) gap = std::min(gap, times[at + 1] - times[at]);
  const double scale = std::max(std::abs(time), std::isinf(gap) ? 0 : gap);
  if (std::abs(time - times[at]) > std::min(1e-5 * scale, 1e-2 * gap)) return std::nullopt;
  return at;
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

std::size_t time_of_row(const Table& table, std::size_t row, const Sequence& sequence) {
  if (const auto time = find_time(sequence.times, table.times[row])) return *time;
  table.source.fail(table.lines[row],
                    fmt::format("sequence {} has no time {}; for a density there, add a row at "
                                "that time to the observations, with empty values",
                                in_quotes(sequence.label), table.times[row]));
}

Points expand(const Table& table, const std::vector<Sequence>& sequences, std::size_t width) {
  const std::vector<Run> runs = runs_of(table, sequences);
  const auto repeats = [&](const Run& run) {
    return table.times.empty() ? sequences[run.sequence].times.size() : 1;
  };
  std::size_t count = 0;
  for (const Run& run : runs) count += (run.end - run.begin) * repeats(run);
  if (count > kMaxPointBytes / (sizeof(Point) + width * sizeof(double))) {
    table.source.fail(
        fmt::format("its rows stand for {} points over all sequences and times, "
                    "which pass the limit of {} GiB; ask for fewer at once",
                    count, kMaxPointBytes >> 30));
  }

  Points points;
  points.where.reserve(count);
  points.states.reserve(count * width);
  for (const Run& run : runs) {
    for (std::size_t time = 0; time < repeats(run); ++time) {
      for (std::size_t row = run.begin; row < run.end; ++row) {
        points.where.push_back(
            {run.sequence,
             table.times.empty() ? time : time_of_row(table, row, sequences[run.sequence])});
        append_row(points.states, table, row);
      }
    }
  }
  return points;
}

}  // namespace

std::vector<Sequence> read_observations(const std::filesystem::path& path,
                                        const ColumnNames& columns, const Warn& warn) {
  return parse_observations(read_bytes(path), input_name(path), columns, warn);
}

std::vector<Sequence> parse_observations(std::string bytes, const std::string& name,
                                         const ColumnNames& columns, const Warn& warn) {
  Table table = parse_table(std::move(bytes), name, {columns, true});
  ObservationChecks checks(columns);
  std::vector<Sequence> sequences(std::max<std::size_t>(table.labels.all().size(), 1));
  for (std::size_t row = 0; row < table.rows(); ++row) {
    checks.add_row(table, row);
    Sequence& sequence = sequences[table.sequence_of(row)];
    if (sequence.times.empty()) sequence.label = table.label_of(row);
    sequence.times.push_back(table.times[row]);
    append_row(sequence.observations, table, row);
  }
  checks.finish(table);
  pass_warnings(table, warn);
  return sequences;
}

Points read_points(const std::filesystem::path& path, const ColumnNames& columns,
                   const std::vector<Sequence>& sequences, const Warn& warn) {
  Table table = parse_table(read_bytes(path), input_name(path), {columns, false});
  check_complete(table, columns.values);
  // One of the other columns may be the time under another name.
  if (table.times.empty() && !table.ignored.empty()) {
    table.warnings.push_back(
        fmt::format("{} has no column {}, so each point stands for every time; ignored: {}",
                    table.source.name, in_quotes(columns.time), list_names(table.ignored)));
  }
  Points points = expand(table, sequences, columns.values.size());
  pass_warnings(table, warn);
  return points;
}

}  // namespace ddf

#include "host/files/data_files.hpp"

#include <algorithm>

#include "host/files/input.hpp"
#include "host/files/observation_checks.hpp"
#include "host/files/timeline.hpp"

namespace ddf {

std::vector<Sequence> read_observations(const std::filesystem::path& path,
                                        const ColumnNames& columns, const Warn& warn) {
  return parse_observations(read_bytes(path), input_name(path), columns, warn);
}

std::vector<Sequence> parse_observations(std::string bytes, const std::string& name,
                                         const ColumnNames& columns, const Warn& warn) {
  Table table = parse_table(std::move(bytes), name, {columns, true});
  Timeline timeline(columns.reading);
  ObservationChecks checks(columns);
  std::vector<Sequence> sequences(std::max<std::size_t>(table.labels.all().size(), 1));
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

}  // namespace ddf

#include "host/files/observation_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/files/cell_text.hpp"
#include "host/files/columns.hpp"

namespace ddf {
namespace {

[[noreturn]] void fail_order(const Table& table, std::size_t row, double before, std::size_t line) {
  const double time = table.times[row];
  const std::string fault =
      time == before ? "repeats that" : fmt::format("runs backwards from {}", before);
  const std::string scope =
      table.sequences.empty() ? ", unless a column 'sequence' tells several sequences apart"
                              : fmt::format(" within sequence {}", in_quotes(table.label_of(row)));
  table.source.fail(table.lines[row], fmt::format("the time {} {} of {} {}; times must increase{}",
                                                  time, fault, table.source.unit, line, scope));
}

/// The sums at the foot of a sheet would pass for one more sequence.
bool is_total(const std::string& label) {
  constexpr std::string_view kWords[] = {"total", "totals", "grand total",
                                         "sum",   "mean",   "average"};
  return std::ranges::count(kWords, lower_case(label)) > 0;
}

}  // namespace

void ObservationChecks::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= latest_.size()) latest_.resize(sequence + 1);
  Latest& latest = latest_[sequence];
  if (latest.rows > 0 && table.times[row] <= latest.time) {
    fail_order(table, row, latest.time, latest.line);
  }
  latest = {table.times[row], table.lines[row], latest.rows + 1};
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (!std::isnan(table.values[row * names_.size() + j])) filled_[j] = true;
  }
}

void ObservationChecks::finish(Table& table) const {
  if (latest_.empty()) table.source.fail("it has no rows of data");
  std::vector<std::string> empty;
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (!filled_[j]) empty.push_back(names_[j]);
  }
  if (!empty.empty()) {
    table.warnings.push_back(
        fmt::format("{}: every value of {} is missing", table.source.name, list_names(empty)));
  }
  for (const std::string& name : given_elsewhere_) {
    if (std::ranges::count(table.ignored, name) == 0) continue;
    table.warnings.push_back(fmt::format("{}: column {} is ignored, since inputs.file gives it",
                                         table.source.name, in_quotes(name)));
  }
  const std::vector<std::string>& labels = table.labels.all();
  if (!labels.empty() && latest_.back().rows == 1 && is_total(labels.back())) {
    table.warnings.push_back(
        fmt::format("{}: {} is read as a sequence; remove its row if it sums up the others",
                    table.source.name, in_quotes(labels.back())));
  }
}

}  // namespace ddf

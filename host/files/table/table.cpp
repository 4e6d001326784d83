#include "host/files/table/table.hpp"

#include <fmt/core.h>

#include <cmath>

#include "host/files/text/cell_text.hpp"

namespace ddf {

void check_row(const Table& table, std::size_t row, const ColumnNames& names) {
  const auto fail = [&](std::string_view column, std::string_view fault) {
    table.source.fail(table.lines[row], fmt::format("column {} {}", in_quotes(column), fault));
  };
  if (!table.sequences.empty() && table.labels.all()[table.sequences[row]].empty()) {
    fail(names.reading.label_column(), "has no value; every row needs the label of its sequence");
  }
  const std::size_t width = names.values.size();
  for (std::size_t i = 0; i < width; ++i) {
    if (std::isinf(table.values[row * width + i])) fail(names.values[i], "is infinite");
  }
}

std::string Table::time_text(std::size_t row) const {
  return is_dated() ? iso_text(dates[row]) : fmt::format("{}", times[row]);
}

void Table::append_values(std::size_t row, std::vector<double>& target) const {
  const std::size_t width = values.size() / rows();
  const double* first = values.data() + row * width;
  target.insert(target.end(), first, first + width);
}

void Table::clear_rows() {
  lines.clear();
  sequences.clear();
  times.clear();
  dates.clear();
  values.clear();
}

std::string Source::place(std::size_t line) const {
  return fmt::format("{}, {} {}", name, unit, line);
}

void Source::fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", name, cause));
}

void Source::fail(std::size_t line, std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", place(line), cause));
}

std::size_t Labels::index_of(std::string_view label) {
  if (latest_ < labels_.size() && labels_[latest_] == label) return latest_;
  const auto [entry, is_new] = indices_.try_emplace(std::string(label), labels_.size());
  if (is_new) labels_.push_back(entry->first);
  return latest_ = entry->second;
}

}  // namespace ddf

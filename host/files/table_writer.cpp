#include "host/files/table_writer.hpp"

#include <fmt/compile.h>

#include <array>
#include <bit>
#include <cmath>
#include <set>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Quotes a text wherever a reader could split it, trim it or take it for a comment.
std::string csv_cell(std::string_view text) {
  std::string guarded = guard_formula(text);
  if (text.find_first_of(",;|\t\"\r\n") == std::string_view::npos && !text.starts_with('#') &&
      trimmed(text) == text) {
    return guarded;
  }
  std::string cell = "\"";
  for (const char c : guarded) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace

TableWriter::TableWriter(const std::filesystem::path& path, const std::vector<std::string>& columns)
    : file_(path), is_npy_(lower_case(path.extension().string()) == ".npy") {
  std::set<std::string_view> seen;
  for (const std::string& name : columns) {
    if (!seen.insert(name).second)
      throw InputError("two columns of the output would be named " + in_quotes(name));
    columns_.push_back({name});
  }
  for (std::size_t i = 0; i < columns.size() && !is_npy_; ++i)
    file_.write(csv_cell(columns[i]) + end_of(i));
}

void TableWriter::text(std::string_view cell) {
  const std::size_t column = next_column();
  if (is_npy_) {
    columns_[column].add('U', static_cast<std::int64_t>(columns_[column].texts.index_of(cell)));
    return;
  }
  if (cell != last_text_) last_cell_ = csv_cell(last_text_ = cell) + ',';
  last_cell_.back() = end_of(column);
  file_.write(last_cell_);
}

void TableWriter::number(std::optional<double> cell) {
  const std::size_t column = next_column();
  if (cell && std::isnan(*cell)) {
    throw Error(fmt::format("the result in column {} of row {} is not a number",
                            in_quotes(columns_[column].name), rows_ + 1));
  }
  if (is_npy_) {
    columns_[column].add('f', std::bit_cast<std::int64_t>(cell.value_or(NAN)));
    return;
  }
  std::array<char, 32> room;
  char* end = cell ? fmt::format_to(room.data(), FMT_COMPILE("{}"), *cell) : room.data();
  *end = end_of(column);
  file_.write({room.data(), end + 1});
}

void TableWriter::numbers(std::span<const double> cells) {
  for (const double cell : cells) number(cell);
}

void TableWriter::time(double t, const std::optional<Calendar>& calendar) {
  if (!calendar || std::isnan(t)) {
    number(t);
  } else if (const std::size_t column = next_column(); is_npy_) {
    columns_[column].add('M', calendar->instant_of(t).wall_clock());  // NumPy's dates have no zone.
  } else {
    file_.write(calendar->text_of(t) + end_of(column));
  }
}

void TableWriter::end_row() {
  if (cells_ != columns_.size()) fail_shape();
  cells_ = 0;
  ++rows_;
}

void TableWriter::commit() {
  if (cells_ != 0) fail_shape();
  if (is_npy_) write_npy(file_, std::move(columns_));
  file_.commit();
}

void TableWriter::fail_shape() const {
  throw Error(fmt::format("row {} does not end after its {} cells", rows_ + 1, columns_.size()));
}

std::size_t TableWriter::next_column() {
  if (cells_ == columns_.size()) fail_shape();
  return cells_++;
}

}  // namespace ddf

// Writes the tables that jobs give.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/files/npy/npy_writer.hpp"

namespace ddf {

/// Writes a table cell by cell, atomically: as CSV, or as NumPy's format if the path ends in .npy.
/// Numbers read back exactly, and text stays text in a spreadsheet.
class TableWriter {
 public:
  TableWriter(const std::filesystem::path& path, const std::vector<std::string>& columns);

  void text(std::string_view cell);
  /// An absent number is an empty cell. NaN is an Error that names the column and the row.
  void number(std::optional<double> cell);
  void numbers(std::span<const double> cells);
  /// Writes a number if there is no calendar, and else a date: ISO 8601, or datetime64[us] in .npy.
  void time(double t, const std::optional<Calendar>& calendar);
  void end_row();
  /// Passes the rows so far on to the reader of a pipe.
  void flush() { file_.flush(); }
  void commit();

 private:
  [[noreturn]] void fail_shape() const;
  std::size_t next_column();
  /// The delimiter after a cell of this column.
  char end_of(std::size_t column) const { return column + 1 == columns_.size() ? '\n' : ','; }

  AtomicFile file_;
  bool is_npy_;
  std::vector<NpyColumn> columns_;  ///< For CSV they hold only the names.
  /// The latest text, and its cell with a delimiter. A label comes in many rows.
  std::string last_text_, last_cell_ = ",";
  std::size_t rows_ = 0;
  std::size_t cells_ = 0;  ///< The cells of the current row so far.
};

}  // namespace ddf

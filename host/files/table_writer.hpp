#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/calendar.hpp"

namespace ddf {

/// Writes a table cell by cell, atomically: as CSV, or as NumPy's format if the path ends in .npy.
/// Numbers read back exactly, and text stays text in a spreadsheet.
class TableWriter {
 public:
  TableWriter(const std::filesystem::path& path, const std::vector<std::string>& columns);
  TableWriter(const TableWriter&) = delete;
  TableWriter& operator=(const TableWriter&) = delete;
  ~TableWriter();

  void text(std::string_view cell);
  /// An absent number is an empty cell. NaN is an Error that names the column and the row.
  void number(std::optional<double> cell);
  void numbers(std::span<const double> cells);
  /// A number without a calendar. With one, ISO 8601 in CSV and datetime64[us] in .npy.
  void time(double t, const std::optional<Calendar>& calendar);
  void end_row();
  /// See AtomicFile::flush.
  void flush();
  void commit();

 private:
  class Format;
  std::unique_ptr<Format> format_;
};

}  // namespace ddf

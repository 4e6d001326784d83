// Reads users' observations and points, from CSV, .npy or memory. Every fault is an InputError
// that names the file and the line.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/sequence.hpp"
#include "host/files/table/table.hpp"

namespace ddf {

/// Parses the contents of a CSV or .npy file. The table has at least one row, finite times, no
/// empty label and no infinite value.
Table parse_table(std::string bytes, const std::string& name, const TableRequest& request);

/// Returns the sequences in the order of their first rows, each from its oldest row to its newest.
/// A file without a `sequence` column has one, labelled "0".
std::vector<Sequence> read_observations(const std::filesystem::path& path,
                                        const ColumnNames& columns, const Warn& warn);

/// As read_observations, from a file's contents.
std::vector<Sequence> parse_observations(std::string bytes, const std::string& name,
                                         const ColumnNames& columns, const Warn& warn);

/// A column of text, or of numbers that stand for text.
struct MemoryLabels {
  std::span<const std::int64_t> rows;  ///< Indices into the texts; any other is an empty cell.
  std::vector<std::string> texts;

  std::string_view at(std::size_t row) const {
    const auto index = static_cast<std::size_t>(rows[row]);
    return index < texts.size() ? texts[index] : std::string_view();
  }
};

/// A table in a caller's arrays, such as a data frame.
struct MemoryTable {
  std::span<const double> times;        ///< Empty if there are dates, or no times at all.
  std::span<const std::int64_t> dates;  ///< In microseconds since 1970.
  bool has_zone = false;
  std::span<const double> values;  ///< [rows][values]
  MemoryLabels labels;             ///< It has no rows if there is only one sequence.
  std::vector<std::string> unread_names;
  /// One for each unread name. A column without rows is taken for harmless.
  std::vector<MemoryLabels> unread;
};

/// Makes an Instant of a date whose format does not say whether it has a time of day. Throws an
/// InputError beyond the years 0 to 9999.
Instant instant_in_memory(std::int64_t microseconds, bool has_zone);

/// As read_observations, from arrays, with the checks that a file gets.
std::vector<Sequence> observations_of(const MemoryTable& rows, const std::string& name,
                                      const ColumnNames& columns, const Warn& warn);

/// The time.start with which other tables count their dates as these sequences did. None if the
/// times are numbers, the problem has its own origin, or the sequences have different ones.
std::optional<std::string> start_to_keep(const TableReading& reading,
                                         std::span<const Sequence> sequences);

/// The row at which a density is wanted.
struct Point {
  std::size_t sequence = 0;  ///< An index into the sequences.
  std::size_t time = 0;      ///< An index into that sequence's times.
};

struct Points {
  std::vector<Point> where;
  std::vector<double> states;  ///< [points][d]
};

/// Reads the points in the order given. A row stands for every sequence if the file has no
/// `sequence` column, and for every time if it has no time column. A time must be one of its
/// sequence's, to rounding if it is a number and exactly if it is a date. It refers to the last row
/// of that time.
Points read_points(const std::filesystem::path& path, const ColumnNames& columns,
                   const std::vector<Sequence>& sequences, const Warn& warn);

}  // namespace ddf

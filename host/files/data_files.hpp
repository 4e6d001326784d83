// Users' observations and points. Every fault is an InputError that names the file and the line.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/error.hpp"
#include "core/sequence.hpp"
#include "core/table_reading.hpp"

namespace ddf {

/// The columns to look for, besides the optional `sequence`.
struct ColumnNames {
  std::string time;
  std::vector<std::string> values;
  /// Inputs that another file gives. A column of that name is ignored with a warning.
  std::vector<std::string> given_elsewhere;
  TableReading reading;
};

/// In the order of their first rows, each from its oldest row to its newest. A file without a
/// `sequence` column has one, labelled "0".
std::vector<Sequence> read_observations(const std::filesystem::path& path,
                                        const ColumnNames& columns, const Warn& warn);

/// The same from a file's contents.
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

/// A table's wanted columns as numbers.
struct MemoryTable {
  std::span<const double> times;        ///< Empty if there are dates, or no times at all.
  std::span<const std::int64_t> dates;  ///< In microseconds since 1970.
  bool has_zone = false;
  std::span<const double> values;  ///< [rows][values]
  MemoryLabels labels;             ///< Without rows for one sequence.
  std::vector<std::string> unread_names;
  /// For each of those. One that has no rows is taken for harmless.
  std::vector<MemoryLabels> unread;
};

/// A date of a format that does not say whether it has a time of day. Throws an InputError beyond
/// the years 0 to 9999.
Instant instant_in_memory(std::int64_t microseconds, bool has_zone);

/// The same from those, with the checks that a file gets.
std::vector<Sequence> observations_of(const MemoryTable& rows, const std::string& name,
                                      const ColumnNames& columns, const Warn& warn);

/// The time.start with which other tables count their dates as these sequences did. None if the
/// times are numbers, the problem has its own origin, or the sequences have different ones.
std::optional<std::string> start_to_keep(const TableReading& reading,
                                         std::span<const Sequence> sequences);

/// Where a density is wanted.
struct Point {
  std::size_t sequence = 0;  ///< An index into the sequences.
  std::size_t time = 0;      ///< An index into that sequence's times.
};

struct Points {
  std::vector<Point> where;
  std::vector<double> states;  ///< [points][d]
};

/// The points in the order given. A row stands for every sequence if the file has no `sequence`
/// column, and for every time if it has no time column. A time must be one of its sequence's, to
/// rounding if it is a number and exactly if it is a date. It refers to the last row of that time.
Points read_points(const std::filesystem::path& path, const ColumnNames& columns,
                   const std::vector<Sequence>& sequences, const Warn& warn);

}  // namespace ddf

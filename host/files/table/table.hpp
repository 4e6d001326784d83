// The wanted columns of a data file, whatever its format.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/base/error.hpp"
#include "core/table_reading.hpp"

namespace ddf {

constexpr std::size_t kMaxColumns = 100'000;
constexpr std::size_t kMaxCellBytes = std::size_t{1} << 20;
constexpr std::size_t kMaxLineBytes = std::size_t{16} << 20;

/// The columns to look for, besides the optional `sequence`.
struct ColumnNames {
  std::string time;
  std::vector<std::string> values;
  /// Inputs that another file gives. A column of that name is ignored with a warning.
  std::vector<std::string> given_elsewhere;
  TableReading reading;
};

struct TableRequest {
  ColumnNames names;
  /// True of observations, whose rows are a step apart if the table gives no times, and false of
  /// points.
  bool needs_time = true;
};

/// Names places in a file for messages.
struct Source {
  std::string name;
  std::string_view unit = "line";  ///< What its rows are counted in.

  std::string place(std::size_t line) const;
  [[noreturn]] void fail(std::string_view cause) const;
  [[noreturn]] void fail(std::size_t line, std::string_view cause) const;
};

/// A cell that a later message may have to quote.
struct CitedCell {
  std::string text;
  std::size_t line = 0;
};

/// Numbers labels in the order in which they first appear.
class Labels {
 public:
  std::size_t index_of(std::string_view label);
  bool contains(const std::string& label) const { return indices_.contains(label); }
  const std::vector<std::string>& all() const { return labels_; }

 private:
  std::vector<std::string> labels_;
  std::unordered_map<std::string, std::size_t> indices_;
  std::size_t latest_ = 0;  ///< Most rows have the label of the row before.
};

/// The rows that a reader has found. A missing number is NaN, and a column that the file lacks is
/// empty.
struct Table {
  Source source;
  std::vector<std::size_t> lines;  ///< Where each row is in the file, from one.
  Labels labels;
  std::vector<std::size_t> sequences;  ///< Indices into the labels.
  std::vector<double> times;           ///< The times, if they are numbers.
  std::vector<Instant> dates;          ///< The times, if they are dates.
  bool has_clock = false;              ///< Whether any date has had a time of day.
  std::optional<bool> has_zone;        ///< Whether the dates have zones, if that is known.
  std::vector<double> values;          ///< [rows][value columns]
  std::vector<std::string> ignored;    ///< The names of the other columns.
  std::vector<std::string> warnings;

  std::size_t rows() const { return lines.size(); }
  /// Without the column there is one sequence, labelled "0".
  std::size_t sequence_of(std::size_t row) const { return sequences.empty() ? 0 : sequences[row]; }
  std::string label_of(std::size_t row) const {
    return sequences.empty() ? "0" : labels.all()[sequences[row]];
  }
  bool is_dated() const { return !dates.empty(); }
  bool has_times() const { return is_dated() || !times.empty(); }
  /// A number that orders the rows by their times as written.
  double ordinal_of(std::size_t row) const {
    return is_dated() ? static_cast<double>(dates[row].microseconds) : times[row];
  }
  /// A row's time as a message shows it.
  std::string time_text(std::size_t row) const;
  void append_values(std::size_t row, std::vector<double>& target) const;
  /// Drops the rows that a stream has handed on. The labels keep their numbers.
  void clear_rows();
};

/// Throws an InputError for an empty label or an infinite value.
void check_row(const Table& table, std::size_t row, const ColumnNames& names);

}  // namespace ddf

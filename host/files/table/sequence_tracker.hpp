// Follows each sequence through the rows of a table of observations, whether those come at once or
// one by one. It gives each row the model's time, and makes the checks that span rows.
#pragma once

#include <optional>
#include <vector>

#include "host/files/table/date_counter.hpp"
#include "host/files/table/table.hpp"

namespace ddf {

/// Whether the times fall from one row of a sequence to the next more often than they rise.
bool has_newest_first(const Table& table);

class SequenceTracker {
 public:
  explicit SequenceTracker(const ColumnNames& names)
      : names_(names), filled_(names.values.size()) {}

  /// Takes the rows from the oldest to the newest, and returns the model's time. Throws an
  /// InputError if time runs backwards within a sequence.
  double add_row(const Table& table, std::size_t row);
  /// The calendar of a sequence that has had a row, unless its times are numbers.
  std::optional<Calendar> calendar_of(const Table& table, std::size_t sequence) const;
  /// Adds the warnings, and finds the faults, that only the whole table shows.
  void finish(Table& table) const;

 private:
  struct Track {
    std::optional<DateCounter> dates;
    std::optional<double> first;  ///< The first row's time as it was written.
    double time = 0;              ///< The latest row's time.
    std::size_t line = 0;         ///< The latest row's line.
    int rows = 0;
    bool is_monthly = true;  ///< Whether the rows have been whole months apart, if that is checked.
  };

  double time_of_date(const Table& table, std::size_t row, Track& track) const;
  static void check_not_monthly(const Table& table, std::size_t row, Track& track);
  [[noreturn]] void fail_order(const Table& table, std::size_t row, double time) const;
  void check_like_labels(const Table& table) const;

  ColumnNames names_;
  std::vector<bool> filled_;   ///< Whether each column has had a value.
  std::vector<Track> tracks_;  ///< One for each sequence.
};

}  // namespace ddf

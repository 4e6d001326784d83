#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "host/files/table/date_counter.hpp"
#include "host/files/table/table.hpp"

namespace ddf {

/// Whether the times fall from one row of a sequence to the next more often than they rise.
bool has_newest_first(const Table& table);

/// Turns the times of a table's rows into the model's, whether they come at once or one by one.
class Timeline {
 public:
  explicit Timeline(TableReading reading) : reading_(std::move(reading)) {}

  /// Takes the rows from the oldest to the newest. Throws an InputError if time runs backwards
  /// within a sequence.
  double add_row(const Table& table, std::size_t row);
  /// For a sequence that has a row. None if its times are numbers.
  std::optional<Calendar> calendar_of(const Table& table, std::size_t sequence) const;

 private:
  struct Track {
    std::optional<DateCounter> dates;
    double time = 0;       ///< Of its latest row.
    std::size_t line = 0;  ///< Likewise.
    int rows = 0;
    bool is_monthly = true;  ///< Whether its rows have been whole months apart, where that matters.
  };

  double time_of_date(const Table& table, std::size_t row, Track& track) const;
  static void check_not_monthly(const Table& table, std::size_t row, Track& track);
  [[noreturn]] void fail_order(const Table& table, std::size_t row, double time) const;

  TableReading reading_;
  std::vector<Track> tracks_;  ///< By sequence.
};

}  // namespace ddf

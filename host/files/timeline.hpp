#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "host/files/table.hpp"

namespace ddf {

/// Turns the times of a table's rows into the model's, whether they come at once or one by one.
class Timeline {
 public:
  explicit Timeline(TableReading reading) : reading_(std::move(reading)) {}

  /// Takes the rows in order. Throws an InputError if time runs backwards within a sequence.
  double add_row(const Table& table, std::size_t row);
  /// For a sequence that has a row. None if the table's times are numbers.
  std::optional<Calendar> calendar_of(const Table& table, std::size_t sequence) const;
  /// Whether two rows of one sequence have had the same time.
  bool has_repeats() const { return has_repeats_; }

 private:
  struct Track {
    Instant origin;
    double time = 0;       ///< Of its latest row.
    std::size_t line = 0;  ///< Zero before its first row.
  };

  [[noreturn]] void fail_order(const Table& table, std::size_t row) const;

  TableReading reading_;
  std::vector<Track> tracks_;  ///< By sequence.
  bool has_repeats_ = false;
};

}  // namespace ddf

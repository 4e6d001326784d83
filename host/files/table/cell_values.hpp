// Values that are more than a bare number: amounts of money, per cents, and words for yes and no.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/files/csv/csv_numbers.hpp"

namespace ddf {

/// Whether the cell is a number, an amount or a word such as True.
bool is_value(std::string_view cell);

/// Reads the values of one column, and holds them to one unit: 0.1 beside 12% may be ten per cent,
/// and "off" beside 20.5 may be a missing value.
class ValueReader {
 public:
  ValueReader(Source source, std::string column)
      : source_(std::move(source)), column_(std::move(column)) {}

  /// NaN for a cell that says that its value is missing. `time` is the row's, if it has one, for a
  /// message. The cell is trimmed.
  double read(NumberReader& numbers, std::string_view cell, std::size_t line,
              std::string_view time);
  /// Fails if the value that was just read does not go with the earlier ones. A code for a missing
  /// value is spared this.
  void check_unit(double value, std::string_view cell, std::size_t line) {
    if (latest_unit_.empty() && (!bare_.text.empty() || value == 0 || value == 1)) return;
    note_unit(cell, line);
  }

 private:
  struct Sighting {
    std::string text;
    std::size_t line = 0;
  };

  void note_unit(std::string_view cell, std::size_t line);

  Source source_;
  std::string column_;
  std::string latest_unit_;  ///< Empty for a bare number.
  std::string unit_;         ///< Of `marked_`.
  Sighting marked_;          ///< The first cell with a unit.
  Sighting bare_;            ///< The first bare number other than 0 and 1.
};

}  // namespace ddf

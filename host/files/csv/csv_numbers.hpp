// Reads the numbers of a CSV file, and refuses a file whose cells contradict each other.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

#include "host/files/table/table.hpp"
#include "host/files/text/number_text.hpp"

namespace ddf {

/// Reads the numbers of one file, and holds them to one decimal mark: 1,250 is a fraction or a
/// thousand and more, and only the file's other numbers can tell which.
class NumberReader {
 public:
  NumberReader(Source source, char delimiter)
      : source_(std::move(source)), usual_mark_(delimiter == ';' ? ',' : '.') {}

  /// Returns nothing unless the trimmed cell is a number.
  std::optional<double> number(std::string_view cell, std::size_t line);
  /// Reads the number of an amount. Its unit may tell that a mark separates thousands.
  std::optional<double> number(const Amount& amount, std::size_t line);
  /// A short cut for plain numbers, once the point is known to mark decimals. It returns false for
  /// any other cell.
  bool read_plain(std::string_view cell, double& number) const {
    if (!mark_is_decimal_ || mark_ != '.') return false;
    const auto [stop, error] = std::from_chars(cell.data(), cell.data() + cell.size(), number);
    return error == std::errc() && stop == cell.data() + cell.size();
  }

  /// Whether the numbers so far leave no doubt of what their mark means.
  bool is_settled() const { return mark_ == 0 || mark_is_decimal_ || mark_ == usual_mark_; }
  /// Fails if the whole file left the meaning of its mark open.
  void finish() const;

 private:
  std::optional<double> grouped_number(std::string_view cell, std::size_t line);
  void note_mark(std::string_view cell, std::size_t line);
  void hold_to_mark(char mark, std::string_view cell, std::size_t line);

  Source source_;
  char usual_mark_;  ///< The decimal mark that usually goes with the file's delimiter.
  char mark_ = 0;    ///< The mark that is taken for the decimal one.
  CitedCell first_;  ///< The first number that showed that mark.
  bool mark_is_decimal_ = false;
  char separator_ = 0;  ///< The mark that some number has shown to separate thousands.
};

/// Reads the values of one column, and holds them to one unit: 0.1 beside 12% may be ten per cent,
/// and "off" beside 20.5 may be a missing value.
class ValueReader {
 public:
  ValueReader(Source source, std::string column)
      : source_(std::move(source)), column_(std::move(column)) {}

  /// Reads a trimmed cell, and returns NaN if it says that its value is missing. `time` is the
  /// row's, if it has one, and serves only for a message.
  double read(NumberReader& numbers, std::string_view cell, std::size_t line,
              std::string_view time);
  /// Fails if the value that was just read is in another unit than the earlier ones.
  void check_unit(double value, std::string_view cell, std::size_t line) {
    if (latest_unit_.empty() && (!bare_.text.empty() || value == 0 || value == 1)) return;
    note_unit(cell, line);
  }

 private:
  void note_unit(std::string_view cell, std::size_t line);

  Source source_;
  std::string column_;
  std::string latest_unit_;  ///< Empty for a bare number.
  CitedCell marked_;         ///< The first cell with a unit.
  std::string unit_;         ///< That cell's unit.
  CitedCell bare_;           ///< The first bare number other than 0 and 1.
};

}  // namespace ddf

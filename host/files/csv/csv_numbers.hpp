// Numbers as people spell them.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

#include "host/files/table/table.hpp"

namespace ddf {

/// None unless the cell is a finite number with either decimal mark.
std::optional<double> bare_number(std::string_view cell);
inline bool is_number(std::string_view cell) { return bare_number(cell).has_value(); }

/// What to do about a cell that is no number, to end a message with. It may be empty.
std::string_view advice_on_number(std::string_view cell);

/// Whether a digit comes first, after any sign and decimal mark.
bool starts_like_number(std::string_view cell);

/// Whether the cell is empty, or a word such as NA.
bool means_missing(std::string_view cell);

/// Such as #DIV/0!.
bool is_spreadsheet_error(std::string_view cell);

/// Reads the numbers of one file, and holds them to one decimal mark: 1,250 is a fraction or a
/// thousand and more, and only the file's other numbers can tell which.
class NumberReader {
 public:
  NumberReader(Source source, char delimiter)
      : source_(std::move(source)), usual_mark_(delimiter == ';' ? ',' : '.') {}

  /// None unless the trimmed cell is a number.
  std::optional<double> number(std::string_view cell, std::size_t line);
  /// The same for the digits of an amount, where this mark before three last digits is known to
  /// separate thousands unless the file uses it for decimals.
  std::optional<double> amount(std::string_view digits, std::size_t line, char thousands_mark);
  /// A short cut: once the point is known to mark decimals, a plain number has nothing
  /// more to tell. False for any other cell.
  bool read_plain(std::string_view cell, double& number) const {
    if (!mark_is_decimal_ || first_->mark != '.') return false;
    const auto [stop, error] = std::from_chars(cell.data(), cell.data() + cell.size(), number);
    return error == std::errc() && stop == cell.data() + cell.size();
  }

  /// Whether the numbers so far leave no doubt of what their mark means.
  bool is_settled() const { return !first_ || mark_is_decimal_ || first_->mark == usual_mark_; }
  /// Fails if the whole file left the meaning of its mark open.
  void finish() const;

 private:
  struct Sighting {
    std::string text;
    std::size_t line = 0;
    char mark = 0;
  };

  std::optional<double> grouped_number(std::string_view cell, std::size_t line);
  void note_mark(std::string_view cell, std::size_t line);
  void hold_to_mark(char mark, std::string_view cell, std::size_t line);

  Source source_;
  char usual_mark_;
  std::optional<Sighting> first_;
  bool mark_is_decimal_ = false;
  char separator_ = 0;  ///< The mark that some number has shown to separate thousands.
};

}  // namespace ddf

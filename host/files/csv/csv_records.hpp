// Splits delimited text into records and cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ddf {

struct Cell {
  std::string_view raw;  ///< The text without padding and outer quotes.
  bool quoted = false;

  /// The text that was meant: with doubled quotes and a guard against formulas undone.
  std::string text() const;
  /// Whether text() is `raw` itself.
  bool is_literal() const { return !quoted && !raw.starts_with('\''); }
};

constexpr std::string_view kOpenQuote = "a quote is opened and never closed";
constexpr std::string_view kLongCell =
    "a cell is longer than the limit of 1 MiB; is a quote left open?";
constexpr std::string_view kLongRow = "the row is longer than the limit of 16 MiB";

/// Counts LF, CRLF and CR as one line end each.
std::size_t count_line_ends(std::string_view text);

/// The number of the first line that is longer than the limit, found without reading most of the
/// text.
std::optional<std::size_t> find_long_line(std::string_view text);

struct Record {
  std::vector<Cell> cells;
  std::string_view fault;  ///< Why it could not be split, if so.

  /// The number of cells up to the last that is not empty.
  std::size_t filled() const;
};

/// A position in a text whose lines end in LF, CRLF or CR. A copy looks ahead.
class RecordCursor {
 public:
  explicit RecordCursor(std::string_view text, std::size_t line = 1) : rest_(text), line_(line) {}

  bool at_end() const { return rest_.empty(); }
  std::size_t line() const { return line_; }
  std::size_t offset_in(std::string_view text) const { return rest_.data() - text.data(); }
  bool at_line_end() const { return at_end() || rest_.front() == '\n' || rest_.front() == '\r'; }
  bool at_comment() const;

  void skip_line();
  void skip_comment_mark();

  /// Reads one record, which spans lines where a quoted cell does. The delimiter ' ' stands for
  /// any run of spaces and tabs.
  void read(char delimiter, Record& record);

 private:
  void skip_padding(char delimiter);
  std::string_view plain_cell(char delimiter);
  Cell quoted_cell(char delimiter, std::string_view& fault);

  std::string_view rest_;
  std::size_t line_;
};

}  // namespace ddf

#pragma once

#include <string>
#include <string_view>

#include "host/files/csv_header.hpp"
#include "host/files/csv_numbers.hpp"

namespace ddf {

/// Turns the records below a header into the rows of a table.
class CsvReader {
 public:
  CsvReader(const Source& source, CsvHeader header);

  /// Reads one record or comment. False, with the cursor unmoved, if the text ends inside quotes
  /// and more of it follows.
  bool read_record(RecordCursor& cursor, bool more_follows = false);
  bool numbers_are_settled() const { return numbers_.is_settled(); }
  void finish() const { numbers_.finish(); }
  Table& table() { return table_; }

 private:
  [[noreturn]] void fail(std::string_view cause) const { table_.source.fail(line_, cause); }
  bool fits_header() const;
  bool is_comment(RecordCursor cursor);
  bool repeats_header() const;
  void check_width() const;
  void note_blank_line();
  void add_row();

  CsvHeader header_;
  NumberReader numbers_;
  Table table_;
  std::size_t named_;  ///< The columns up to the last that has a name.
  Record record_;
  std::size_t line_ = 0;
  std::size_t blank_line_ = 0;  ///< The first below a row, in a table of one column.
  bool warned_of_blanks_ = false;
};

/// From delimited text in UTF-8.
Table parse_csv(std::string_view text, const std::string& name, const TableRequest& request);

}  // namespace ddf

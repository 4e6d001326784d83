// Reads delimited text as people and programs save it. docs/data-files.md lists what it accepts.
#pragma once

#include <string>
#include <string_view>

#include "host/files/csv/csv_header.hpp"
#include "host/files/csv/csv_numbers.hpp"
#include "host/files/table/time_column.hpp"
#include "host/files/table/unread_columns.hpp"

namespace ddf {

/// Turns the records below a header into the rows of a table.
class CsvReader {
 public:
  CsvReader(const Source& source, CsvHeader header, const TableRequest& request);

  /// Reads one record or comment. Returns false, with the cursor unmoved, if the text ends inside
  /// quotes and more of it follows.
  bool read_record(RecordCursor& cursor, bool more_follows = false);
  /// Whether no later row can change what the rows so far mean.
  bool is_settled() const {
    return numbers_.is_settled() && times_.is_settled() && unread_.doubt().empty();
  }
  /// Why the times so far are not settled, with the remedy. Empty if they are.
  std::string doubt_of_times() const;
  void finish();
  TimeColumn& times() { return times_; }
  Table& table() { return table_; }

 private:
  [[noreturn]] void fail(std::string_view cause) const { table_.source.fail(line_, cause); }
  bool fits_header() const;
  bool is_comment(RecordCursor cursor);
  bool repeats_header() const;
  void check_width() const;
  void note_blank_line();
  bool has_key() const;
  bool skip_units();
  bool skip_footnote();
  void end_foot();
  void add_time(std::size_t at);
  double value_at(std::size_t k);
  void account_for_blank_lines();
  void add_row();

  CsvHeader header_;
  NumberReader numbers_;
  TimeColumn times_;
  std::vector<ValueReader> values_;
  UnreadColumns unread_;
  TableReading reading_;
  bool counts_rows_;  ///< Whether a row's place gives its time.
  Table table_;
  std::size_t named_;  ///< The number of columns up to the last that has a name.
  Record record_;
  std::size_t line_ = 0;
  std::size_t blank_line_ = 0;  ///< The first blank line below a row of a single column.
  /// The rows of delimiters alone since the last row, where rows are counted. They are rows
  /// without values if another row follows.
  std::vector<std::size_t> empty_rows_;
  bool warned_of_blanks_ = false;
  std::size_t unit_rows_left_ = kMostUnitRows;
  bool has_rows_ = false;
  std::string foot_fault_;    ///< Why the first line of text below the rows is no row.
  std::string foot_warning_;  ///< What to say of that line if no row follows.
};

/// Reads a whole file, in any encoding that decode_text knows.
Table parse_csv(std::string bytes, const std::string& name, const TableRequest& request);

}  // namespace ddf

#include "host/files/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "host/files/cell_text.hpp"

namespace ddf {
namespace {

bool is_spreadsheet_error(std::string_view cell) {
  constexpr std::string_view kErrors[] = {"#N/A",   "#DIV/0!", "#VALUE!", "#REF!",
                                          "#NAME?", "#NUM!",   "#NULL!"};
  return std::ranges::find(kErrors, cell) != std::end(kErrors);
}

}  // namespace

CsvReader::CsvReader(const Source& source, CsvHeader header)
    : header_(std::move(header)),
      numbers_(source, header_.delimiter),
      table_{.source = source, .ignored = header_.columns.ignored},
      named_(header_.names.size()) {
  while (named_ > 0 && header_.names[named_ - 1].empty()) --named_;
  if (header_.numbers_above != 0) {
    table_.warnings.push_back(
        fmt::format("{}: these numbers are ignored, as they stand above the header on line {}",
                    table_.source.place(header_.numbers_above), header_.line));
  }
}

bool CsvReader::read_record(RecordCursor& cursor, bool more_follows) {
  line_ = cursor.line();
  if (cursor.at_comment() && is_comment(cursor)) {
    cursor.skip_line();
    return true;
  }
  RecordCursor after = cursor;
  after.read(header_.delimiter, record_);
  if (more_follows && record_.fault == kOpenQuote) return false;
  if (!record_.fault.empty()) fail(record_.fault);
  cursor = after;
  if (record_.filled() == 0) {
    note_blank_line();
  } else if (!repeats_header()) {
    add_row();
  }
  return true;
}

/// In a table of one column an emptied cell is a blank line, unless its writer quoted it.
void CsvReader::note_blank_line() {
  if (named_ > 1) return;
  if (!record_.cells.empty() && record_.cells.front().quoted) {
    add_row();
  } else if (blank_line_ == 0 && table_.rows() > 0) {
    blank_line_ = line_;
  }
}

bool CsvReader::fits_header() const {
  return record_.cells.size() >= named_ && record_.filled() <= header_.names.size();
}

/// A row can start with # too, in a label or in a spreadsheet's #N/A, and must not be lost.
bool CsvReader::is_comment(RecordCursor cursor) {
  cursor.read(header_.delimiter, record_);
  if (!record_.fault.empty() || !fits_header()) return true;
  if (is_spreadsheet_error(record_.cells.front().raw)) return false;
  const Columns& columns = header_.columns;
  const auto has_number = [&](std::size_t at) { return is_number(record_.cells[at].raw); };
  const bool could_be_row =
      !columns.holds_numbers(0) &&
      (columns.time ? has_number(*columns.time) : std::ranges::any_of(columns.values, has_number));
  if (!could_be_row) return true;
  fail(
      fmt::format("this could be a comment or a row that starts with {}; remove the line, or "
                  "put that cell in quotes",
                  in_quotes(record_.cells.front().raw)));
}

/// As it does where files were joined.
bool CsvReader::repeats_header() const {
  return std::ranges::equal(record_.cells, header_.names, {}, &Cell::raw);
}

void CsvReader::check_width() const {
  if (fits_header()) return;
  const std::size_t cells = record_.cells.size();
  std::string_view advice;
  if (cells < named_) {
    advice = header_.delimiter == ' ' ? "; write NA for a missing value"
                                      : "; a missing value keeps its empty cell";
  } else if (header_.delimiter == ',') {
    advice = "; decimal commas need quotes, or semicolons between the columns";
  }
  fail(fmt::format("the row has {} cell{}, but the header on line {} has {}{}", cells,
                   cells == 1 ? "" : "s", header_.line, named_, advice));
}

void CsvReader::add_row() {
  check_width();
  if (blank_line_ != 0 && !std::exchange(warned_of_blanks_, true)) {
    table_.warnings.push_back(fmt::format(
        "{}: this line is blank and is skipped, as are any others; if a value is lost there, "
        "later results move up by a row",
        table_.source.place(blank_line_)));
  }
  const Columns& columns = header_.columns;
  const std::vector<Cell>& cells = record_.cells;
  table_.lines.push_back(line_);
  if (columns.sequence) {
    table_.sequences.push_back(table_.labels.index_of(cells[*columns.sequence].text()));
  }
  if (const auto at = columns.time) {
    table_.times.push_back(numbers_.time(cells[*at].raw, line_, header_.names[*at]));
  }
  const std::string_view time = columns.time ? cells[*columns.time].raw : std::string_view();
  for (const std::size_t at : columns.values) {
    table_.values.push_back(numbers_.value(cells[at].raw, line_, header_.names[at], time));
  }
}

Table parse_csv(std::string_view text, const std::string& name, const TableRequest& request) {
  const Source source{name};
  const CsvHeader header = find_header(text, source, request);
  CsvReader reader(source, header);
  for (RecordCursor cursor = header.body; !cursor.at_end();) reader.read_record(cursor);
  reader.finish();
  return std::move(reader.table());
}

}  // namespace ddf

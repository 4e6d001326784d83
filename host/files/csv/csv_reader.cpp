#include "host/files/csv/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "host/files/csv/csv_notes.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

void check_line_lengths(std::string_view text, const Source& source) {
  if (const auto line = find_long_line(text)) source.fail(*line, kLongRow);
}

/// Recognises most dates at a glance, which spares them the search among a number's spellings.
bool has_date_marks(std::string_view cell) {
  return cell.size() > 7 &&
         ((cell[4] == '-' && cell[7] == '-') || cell[1] == '/' || cell[2] == '/');
}

/// Reserves the rows that the first lines suggest, since growing would copy the columns and touch
/// twice their memory.
void reserve_rows(std::string_view text, const Columns& columns, Table& table) {
  constexpr std::size_t kSample = 1 << 16;
  if (text.size() <= kSample) return;
  // The bound keeps blank lines at the top from reserving more than twice the text.
  const std::size_t rows =
      std::min(count_line_ends(text.substr(0, kSample)) * (text.size() / kSample + 1),
               text.size() / (4 * (columns.values.size() + 2)));
  table.lines.reserve(rows);
  if (columns.sequence) table.sequences.reserve(rows);
  if (columns.time) table.times.reserve(rows);
  table.values.reserve(rows * columns.values.size());
}

}  // namespace

CsvReader::CsvReader(const Source& source, CsvHeader header, const TableRequest& request)
    : header_(std::move(header)),
      numbers_(source, header_.delimiter),
      times_(header_.columns.time ? header_.names[*header_.columns.time] : "",
             request.names.reading),
      unread_(header_.names, header_.columns, request),
      reading_(request.names.reading),
      counts_rows_(request.needs_time && !header_.columns.time),
      table_{.source = source, .ignored = header_.columns.ignored},
      named_(header_.names.size()) {
  while (named_ > 0 && header_.names[named_ - 1].empty()) --named_;
  for (const std::size_t at : header_.columns.values)
    values_.emplace_back(source, header_.names[at]);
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
  } else if (repeats_header()) {
    end_foot();
    empty_rows_.clear();
    if (counts_rows_) blank_line_ = 0;
    unit_rows_left_ = kMostUnitRows;
  } else if (has_key() || (!skip_units() && !skip_footnote())) {
    add_row();
  }
  return true;
}

void CsvReader::finish() {
  numbers_.finish();
  times_.finish(table_);
  unread_.finish(table_);
  end_foot();
}

std::string CsvReader::doubt_of_times() const {
  return times_.is_settled() ? unread_.doubt() : times_.doubt(table_.source);
}

/// Whether the record has a row's width and something like a time, or a number where rows have no
/// time. It is then a row, however damaged the rest may be.
bool CsvReader::has_key() const {
  if (!fits_header()) return false;
  const Columns& columns = header_.columns;
  const auto has_number = [&](std::size_t at) {
    const std::string_view cell = record_.cells[at].raw;
    return starts_like_number(cell) || is_number(cell);
  };
  const auto has_value = [&](std::size_t at) {
    return has_number(at) || is_value(record_.cells[at].raw);
  };
  if (!columns.time)
    return std::ranges::any_of(columns.values, has_value) && !is_total(record_.cells.front().raw);
  return has_number(*columns.time) || read_date(record_.cells[*columns.time].raw).is_date();
}

bool CsvReader::skip_units() {
  if (unit_rows_left_ == 0 || !is_units_row(record_, header_.columns)) return false;
  --unit_rows_left_;
  const auto is_bracketed = [&](std::size_t at) {
    return at >= record_.cells.size() || record_.cells[at].raw.find_first_of("([") == 0 ||
           record_.cells[at].raw.empty();
  };
  if (counts_rows_) {
    if (std::ranges::all_of(header_.columns.values, is_bracketed)) return true;
    fail(
        "this line has no number, and could give units or be a damaged row, which would move all "
        "later rows by a step; start it with #, or write NA for its values");
  }
  // Without a time it could as well be a damaged point, whose loss would move the later ones up.
  if (!header_.columns.time) {
    table_.warnings.push_back(fmt::format("{}: this line has no number and is skipped as units",
                                          table_.source.place(line_)));
  }
  return true;
}

/// Text is a footnote only if no row follows it, so its fault is kept until that is known.
bool CsvReader::skip_footnote() {
  const Footnote kind = kind_of_footnote(record_, header_.columns, header_.delimiter);
  if (!has_rows_ || kind == Footnote::kNone) return false;
  const auto sequence = header_.columns.sequence;
  if (sequence && *sequence < record_.cells.size() &&
      table_.labels.contains(record_.cells[*sequence].text())) {
    return false;
  }
  const auto first = std::ranges::find_if(record_.cells, [](auto& c) { return !c.raw.empty(); });
  const std::string subject = table_.source.place(line_) + ": " + in_quotes(first->raw);
  if (foot_fault_.empty()) {
    foot_fault_ =
        subject + " is not a row of data, but rows follow it; remove the line, or start it with #";
  }
  if (foot_warning_.empty()) {
    foot_warning_ =
        fmt::format("{} and any text below it are skipped, as {} at the foot of the table", subject,
                    kind == Footnote::kTotal ? "a summary" : "a note");
  }
  return true;
}

void CsvReader::end_foot() {
  foot_fault_.clear();
  if (!foot_warning_.empty()) table_.warnings.push_back(std::exchange(foot_warning_, {}));
}

/// In a table of one column an emptied cell is a blank line, unless its writer quoted it.
void CsvReader::note_blank_line() {
  if (counts_rows_ && !header_.columns.sequence && record_.cells.size() > 1)
    empty_rows_.push_back(line_);
  if (named_ > 1) return;
  if (!record_.cells.empty() && record_.cells.front().quoted) {
    add_row();
  } else if (blank_line_ == 0 && has_rows_) {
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
  const auto has_number = [&](std::size_t at) {
    return is_number(record_.cells[at].raw) ||
           (at == columns.time && read_date(record_.cells[at].raw).is_date());
  };
  const bool could_be_row =
      !columns.holds_numbers(0) &&
      (columns.time ? has_number(*columns.time) : std::ranges::any_of(columns.values, has_number));
  if (!could_be_row) return true;
  fail(
      fmt::format("this could be a comment or a row that starts with {}; remove the line, or "
                  "put that cell in quotes",
                  in_quotes(record_.cells.front().raw)));
}

/// The header comes again where files were joined.
bool CsvReader::repeats_header() const {
  const auto names = std::span(header_.names).subspan(header_.has_row_names ? 1 : 0);
  return std::ranges::equal(record_.cells, names, {}, &Cell::raw);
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
  } else if (header_.delimiter == ' ') {
    advice = "; a cell with a space in it, such as a date and a time, needs quotes";
  }
  fail(fmt::format("the row has {} cell{}, but the header on line {} has {}{}", cells,
                   cells == 1 ? "" : "s", header_.line, named_, advice));
}

void CsvReader::add_time(std::size_t at) {
  const std::string_view cell = trimmed(record_.cells[at].raw);
  if (double plain = 0; numbers_.read_plain(cell, plain)) {
    times_.add_number(table_, plain);
  } else if (const auto number =
                 has_date_marks(cell) ? std::nullopt : numbers_.number(cell, line_)) {
    times_.add_number(table_, *number);
  } else if (const DateReadings readings = read_date(cell); readings.is_like_date()) {
    times_.add_date(table_, cell, readings);
  } else if (means_missing(cell)) {
    times_.add_number(table_, NAN);
  } else {
    fail(fmt::format("{} in column {} is not a number or a date", in_quotes(cell),
                     in_quotes(header_.names[at])));
  }
}

double CsvReader::value_at(std::size_t k) {
  const std::string_view cell = trimmed(record_.cells[header_.columns.values[k]].raw);
  if (std::ranges::count(reading_.missing_words, cell) > 0) return NAN;
  const auto time = header_.columns.time;
  const double value = values_[k].read(numbers_, cell, line_, time ? record_.cells[*time].raw : "");
  if (std::isnan(value) || std::ranges::count(reading_.missing_numbers, value) > 0) return NAN;
  values_[k].check_unit(value, cell, line_);
  return value;
}

/// Deals with the blank lines before a row, which have now turned out not to end the table.
void CsvReader::account_for_blank_lines() {
  for (const std::size_t line : std::exchange(empty_rows_, {})) {
    table_.lines.push_back(line);
    table_.values.insert(table_.values.end(), values_.size(), NAN);
  }
  if (blank_line_ == 0 || std::exchange(warned_of_blanks_, true)) return;
  if (counts_rows_) {
    table_.source.fail(blank_line_,
                       "this blank line could be a missing value, which would move all later rows "
                       "by a step; write NA there, or remove the line");
  }
  table_.warnings.push_back(fmt::format(
      "{}: this line is blank and is skipped, as are any others; if a value is lost there, "
      "later results move up by a row",
      table_.source.place(blank_line_)));
}

void CsvReader::add_row() {
  if (!foot_fault_.empty() && has_key()) throw InputError(foot_fault_);
  check_width();
  has_rows_ = true;
  unit_rows_left_ = 0;
  if (blank_line_ != 0 || !empty_rows_.empty()) account_for_blank_lines();
  const Columns& columns = header_.columns;
  const std::vector<Cell>& cells = record_.cells;
  table_.lines.push_back(line_);
  if (columns.sequence) {
    const Cell& label = cells[*columns.sequence];
    table_.sequences.push_back(label.is_literal() ? table_.labels.index_of(label.raw)
                                                  : table_.labels.index_of(label.text()));
  }
  if (columns.time) add_time(*columns.time);
  for (std::size_t k = 0; k < values_.size(); ++k) table_.values.push_back(value_at(k));
  if (!unread_.are_cleared())
    unread_.add_row(table_, [&](std::size_t at) { return at < cells.size() ? cells[at].raw : ""; });
}

Table parse_csv(std::string bytes, const std::string& name, const TableRequest& request) {
  const Source source{name};
  // A long line is refused before the slow decoding, except in UTF-16, whose line ends are wide.
  if (bytes.find('\0') == std::string::npos) check_line_lengths(bytes, source);
  const std::string text = decode_text(std::move(bytes), name);
  check_line_lengths(text, source);
  const CsvHeader header = find_header(text, source, request);
  CsvReader reader(source, header, request);
  reserve_rows(text, header.columns, reader.table());
  for (RecordCursor cursor = header.body; !cursor.at_end();) reader.read_record(cursor);
  reader.finish();
  return std::move(reader.table());
}

}  // namespace ddf

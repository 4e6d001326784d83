#include "host/files/csv/csv_header.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <tuple>

#include "host/files/text/cell_text.hpp"
#include "host/files/text/date_text.hpp"
#include "host/files/text/number_text.hpp"

namespace ddf {
namespace {

constexpr std::size_t kMaxLinesAbove = 1000;
constexpr std::size_t kMaxBytesAbove = 1 << 20;
/// This leaves room for the widest header and its first row, and bounds the search in a file that
/// has no line ends.
constexpr std::size_t kSearchedBytes = 4 * kMaxBytesAbove;

/// The delimiters in order of preference. A single column fits them all, and must keep its decimal
/// commas.
constexpr char kDelimiters[] = {'\t', ',', ';', '|', ' '};

/// One way to read one line as the header.
struct Candidate {
  CsvHeader header;
  bool commented = false;
  std::size_t numbers = 0;  ///< How many of its cells are numbers.

  bool is_complete() const { return header.columns.found() > 0 && header.columns.missing.empty(); }
  bool is_all_numbers() const { return numbers > 0 && numbers == header.names.size(); }

  /// A title can mention the columns too, but its words do not line up with the rows.
  bool is_prose() const { return header.delimiter == ' ' && !header.has_rows; }
  bool is_convincing() const { return is_complete() && !is_prose(); }

  auto merit() const {
    return std::tuple(is_convincing(), is_prose() ? 0 : header.columns.found(), header.has_rows,
                      !commented, is_prose() ? 0 : header.names.size());
  }
};

Record next_row(RecordCursor cursor, char delimiter) {
  Record record;
  for (std::size_t i = 0; i < kMaxLinesAbove && !cursor.at_end() && record.filled() == 0; ++i) {
    if (cursor.at_comment()) {
      cursor.skip_line();
    } else {
      cursor.read(delimiter, record);
    }
  }
  return record;
}

bool has_number(const Record& record) {
  return std::ranges::any_of(record.cells, [](const Cell& cell) { return is_value(cell.raw); });
}

/// R's write.table starts each row with its name, which is in quotes or else is its number.
bool starts_with_row_name(const Record& header, const Record& row, char delimiter) {
  if (row.cells.size() != header.cells.size() + 1 || row.filled() != row.cells.size()) return false;
  if (header.cells.front().quoted && row.cells.front().quoted) return true;
  return (delimiter == ' ' || delimiter == '\t') && row.cells.front().raw == "1" &&
         std::ranges::none_of(header.cells, is_number, &Cell::raw);
}

bool has_date(const Record& record, const Columns& columns) {
  return columns.time && *columns.time < record.cells.size() &&
         read_date(record.cells[*columns.time].raw).is_date();
}

struct Search {
  const TableRequest& request;
  WantedNames wanted{request.names};
};

std::optional<Candidate> read_candidate(RecordCursor cursor, char delimiter, bool commented,
                                        const Search& search) {
  const std::size_t line = cursor.line();
  if (commented) cursor.skip_comment_mark();
  Record record;
  cursor.read(delimiter, record);
  if (!record.fault.empty() || record.filled() == 0) return std::nullopt;

  Candidate candidate{{.line = line, .delimiter = delimiter, .body = cursor}, commented};
  CsvHeader& header = candidate.header;
  header.names.reserve(record.cells.size());
  for (const Cell& cell : record.cells) header.names.emplace_back(trimmed(cell.text()));
  const auto is_wanted = [&](const std::string& name) { return search.wanted.may_include(name); };
  if (std::ranges::any_of(header.names, is_wanted)) {
    header.columns = match_columns(header.names, search.request);
  } else if (record.cells.size() == 1 && delimiter != kDelimiters[0]) {
    return std::nullopt;  // The first delimiter stands for all that split nothing.
  }
  candidate.numbers = std::ranges::count_if(record.cells, is_number, &Cell::raw);
  if (commented && header.columns.found() == 0) return candidate;
  const Record next = next_row(cursor, delimiter);
  header.has_row_names =
      !commented && candidate.is_complete() && starts_with_row_name(record, next, delimiter);
  if (header.has_row_names) {
    header.names.emplace(header.names.begin());
    header.columns = match_columns(header.names, search.request);
  }
  header.has_rows = next.cells.size() >= record.filled() && next.filled() <= header.names.size() &&
                    (has_number(next) || has_date(next, header.columns));
  return candidate;
}

std::optional<Candidate> best_on_line(const RecordCursor& cursor, const Search& search) {
  if (cursor.at_line_end()) return std::nullopt;
  std::optional<Candidate> best;
  const auto consider = [&](char delimiter, bool commented) {
    auto candidate = read_candidate(cursor, delimiter, commented, search);
    if (candidate && (!best || candidate->merit() > best->merit())) best = std::move(candidate);
  };
  for (const char delimiter : kDelimiters) {
    // NumPy writes the header as a comment; in a spreadsheet, # names a column of row numbers.
    consider(delimiter, cursor.at_comment());
    if (cursor.at_comment() && delimiter != ' ') consider(delimiter, false);
  }
  if (best) best->commented = cursor.at_comment();
  return best;
}

[[noreturn]] void fail_without_header(const Candidate& best, const Source& source,
                                      const TableRequest& request) {
  const Columns columns = match_columns(best.header.names, request);
  if (columns.found() == 0 && best.is_all_numbers()) {
    source.fail(fmt::format("it has no header; add a first line that names the columns {}",
                            list_names(columns.missing)));
  }
  source.fail(best.header.line, describe_missing(columns, best.header.names));
}

std::optional<Candidate> best_candidate(std::string_view text, const TableRequest& request) {
  std::optional<Candidate> best;
  const Search search{request};
  std::size_t first_numbers = 0;
  const std::string_view top = text.substr(0, kSearchedBytes);
  for (RecordCursor cursor(top); !cursor.at_end(); cursor.skip_line()) {
    if (cursor.line() > kMaxLinesAbove + 1 || cursor.offset_in(text) > kMaxBytesAbove) break;
    auto candidate = best_on_line(cursor, search);
    if (!candidate) continue;
    if (candidate->numbers > 0 && !candidate->commented && !candidate->is_complete()) {
      if (best && best->is_convincing()) {
        best->header.has_rows = true;
        break;
      }
      if (first_numbers == 0 && candidate->is_all_numbers()) first_numbers = cursor.line();
    }
    candidate->header.numbers_above = first_numbers;
    if (!best || candidate->merit() > best->merit()) best = std::move(candidate);
  }
  return best;
}

}  // namespace

CsvHeader find_header(std::string_view text, const Source& source, const TableRequest& request) {
  // A line that names the time too is sought first, since a title may name the values.
  TableRequest with_time = request;
  with_time.names.reading.row_time = {};
  std::optional<Candidate> best = best_candidate(text, with_time);
  if (best && !best->is_convincing() && request.names.reading.row_time) {
    auto without_time = best_candidate(text, request);
    if (without_time->is_complete()) best = std::move(without_time);
  }
  if (!best) {
    const bool is_blank = text.find_first_not_of(" \t\r\n") == std::string_view::npos;
    source.fail(is_blank ? "it is empty" : "no line at its top can be read as a header");
  }
  if (!best->is_complete()) fail_without_header(*best, source, request);
  CsvHeader& header = best->header;
  header.body = RecordCursor(text.substr(header.body.offset_in(text)), header.body.line());
  if (!header.columns.ambiguity.empty()) source.fail(header.line, header.columns.ambiguity);
  return header;
}

}  // namespace ddf

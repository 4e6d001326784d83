#include "host/files/csv/csv_notes.hpp"

#include <algorithm>

#include "host/files/text/cell_text.hpp"
#include "host/files/text/date_text.hpp"
#include "host/files/text/number_text.hpp"

namespace ddf {
namespace {

std::string_view cell_at(const Record& record, std::size_t at) {
  return at < record.cells.size() ? trimmed(record.cells[at].raw) : std::string_view();
}

/// Accepts m/s2, 1/s or 10^3 t, but not 4.6x or #REF!.
bool could_be_unit(std::string_view cell) {
  if (cell.starts_with("1/") || cell.starts_with("10^")) return true;
  return !starts_like_number(cell) && !is_number(cell) && !is_spreadsheet_error(cell);
}

bool could_be_time_unit(std::string_view cell) {
  const bool has_digit = cell.find_first_of(kDigits) != std::string_view::npos;
  return could_be_unit(cell) && (!has_digit || cell.find(" since ") != std::string_view::npos ||
                                 cell.find("UTC") != std::string_view::npos);
}

bool is_credit(std::string_view line) {
  constexpr std::string_view kStarts[] = {
      "source:",   "sources:", "source :", "data source", "quelle:", "fuente:", "fonte:", "©",
      "copyright", "(c) ",     "licence",  "license",     "note:",   "notes:",  "```"};
  return std::ranges::any_of(kStarts, [&](auto start) { return line.starts_with(start); });
}

std::size_t count_words(std::string_view text) {
  std::size_t words = 0;
  std::size_t letters = 0;
  for (const unsigned char c : text) {
    letters = (c >= 'a' && c <= 'z') || c >= 0x80 ? letters + 1 : 0;
    if (letters == 2) ++words;
  }
  return words;
}

/// The first cell that is not empty, in small letters. Between spaces every word is a cell, so
/// there it is the whole line.
std::string opening_text(const Record& record, char delimiter) {
  std::string text;
  for (const Cell& cell : record.cells) {
    if (means_missing(cell.raw)) continue;
    text.append(cell.raw).append(" ");
    if (delimiter != ' ') break;
  }
  return lower_case(trimmed(text));
}

bool holds_data(const Record& record, const Columns& columns) {
  const auto has_number = [&](std::size_t at) { return starts_like_number(cell_at(record, at)); };
  if (std::ranges::any_of(columns.values, has_number)) return true;
  return columns.time &&
         (has_number(*columns.time) || read_date(cell_at(record, *columns.time)).is_date());
}

}  // namespace

bool is_units_row(const Record& record, const Columns& columns) {
  const std::string_view time = columns.time ? cell_at(record, *columns.time) : "";
  if (!could_be_time_unit(time)) return false;
  bool has_text = !means_missing(time);
  for (const std::size_t at : columns.values) {
    if (!could_be_unit(cell_at(record, at))) return false;
    has_text = has_text || !means_missing(cell_at(record, at));
  }
  return has_text;
}

Footnote kind_of_footnote(const Record& record, const Columns& columns, char delimiter) {
  const std::string text = opening_text(record, delimiter);
  if (is_credit(text)) return Footnote::kNote;
  if (is_total(delimiter == ' ' ? cell_at(record, 0) : text)) return Footnote::kTotal;
  return count_words(text) > 1 && !holds_data(record, columns) ? Footnote::kNote : Footnote::kNone;
}

}  // namespace ddf

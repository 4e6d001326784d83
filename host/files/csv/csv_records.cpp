#include "host/files/csv/csv_records.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

#include "host/files/table/table.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

bool ends_cell(char c, char delimiter) {
  return c == delimiter || c == '\n' || c == '\r' || (delimiter == ' ' && c == '\t');
}

/// How many bytes at the front are known to end no cell, found eight at a time.
std::size_t plain_bytes(std::string_view text, char delimiter) {
  constexpr std::uint64_t kOnes = 0x0101010101010101;
  // The lowest byte that is marked is the first below the limit.
  const auto below = [](std::uint64_t word, std::uint64_t limit) {
    return (word - limit * kOnes) & ~word & (0x80 * kOnes);
  };
  const std::uint64_t delimiters = static_cast<unsigned char>(delimiter) * kOnes;
  std::size_t length = 0;
  for (std::uint64_t word = 0; length + sizeof word <= text.size(); length += sizeof word) {
    std::memcpy(&word, text.data() + length, sizeof word);
    const std::uint64_t marks = below(word ^ delimiters, 1) | below(word, '\r' + 1);
    if (marks == 0) continue;
    return std::endian::native == std::endian::little ? length + std::countr_zero(marks) / 8
                                                      : length;
  }
  return length;
}

}  // namespace

std::size_t count_line_ends(std::string_view text) {
  std::size_t count = 0;
  char previous = 0;
  for (const char c : text) {
    if (c == '\r' || (c == '\n' && previous != '\r')) ++count;
    previous = c;
  }
  return count;
}

std::optional<std::size_t> find_long_line(std::string_view text) {
  for (std::size_t start = 0; text.size() - start > kMaxLineBytes;) {
    const std::string_view window = text.substr(start, kMaxLineBytes + 1);
    const std::size_t end = window.find_last_of("\n\r");
    if (end == std::string_view::npos) return count_line_ends(text.substr(0, start)) + 1;
    start += end + 1;
  }
  return std::nullopt;
}

std::string Cell::text() const {
  std::string text;
  const std::string_view guarded = unguard_formula(raw);
  if (!quoted) return std::string(guarded);
  for (std::size_t i = 0; i < guarded.size(); ++i) {
    text += guarded[i];
    if (guarded[i] == '"') ++i;
  }
  return text;
}

std::size_t Record::filled() const {
  std::size_t count = cells.size();
  while (count > 0 && cells[count - 1].raw.empty()) --count;
  return count;
}

bool RecordCursor::at_comment() const {
  const std::size_t first = rest_.find_first_not_of(' ');
  return first != std::string_view::npos && rest_[first] == '#';
}

void RecordCursor::skip_line() {
  while (!at_line_end()) rest_.remove_prefix(1);
  if (rest_.starts_with('\r')) rest_.remove_prefix(1);
  if (rest_.starts_with('\n')) rest_.remove_prefix(1);
  ++line_;
}

void RecordCursor::skip_comment_mark() {
  rest_.remove_prefix(std::min(rest_.find_first_not_of("# "), rest_.size()));
}

void RecordCursor::read(char delimiter, Record& record) {
  record.cells.clear();
  record.fault = {};
  const std::size_t size = rest_.size();
  while (record.fault.empty()) {
    skip_padding(delimiter);
    if (delimiter == ' ' && at_line_end()) break;
    Cell& cell = record.cells.emplace_back();
    if (rest_.starts_with('"')) {
      cell = quoted_cell(delimiter, record.fault);
    } else {
      cell.raw = plain_cell(delimiter);
    }
    if (record.cells.size() > kMaxColumns) record.fault = "there are more than 100,000 columns";
    if (cell.raw.size() > kMaxCellBytes) record.fault = kLongCell;
    if (size - rest_.size() > kMaxLineBytes) record.fault = kLongRow;
    if (at_line_end()) break;
    rest_.remove_prefix(1);
  }
  skip_line();
}

void RecordCursor::skip_padding(char delimiter) {
  while (rest_.starts_with(' ') || (delimiter != '\t' && rest_.starts_with('\t'))) {
    rest_.remove_prefix(1);
  }
}

inline std::string_view RecordCursor::plain_cell(char delimiter) {
  std::size_t length = plain_bytes(rest_, delimiter);
  while (length < rest_.size() && !ends_cell(rest_[length], delimiter)) ++length;
  const std::string_view text = rest_.substr(0, length);
  rest_.remove_prefix(length);
  return trimmed(text);
}

Cell RecordCursor::quoted_cell(char delimiter, std::string_view& fault) {
  const std::string_view reach = rest_.substr(0, kMaxCellBytes + 2);
  std::size_t close = reach.find('"', 1);
  while (close != std::string_view::npos && rest_.substr(close).starts_with("\"\"")) {
    close = reach.find('"', close + 2);
  }
  if (close == std::string_view::npos) {
    fault = rest_.size() > kMaxCellBytes + 1 ? kLongCell : kOpenQuote;
    return {};
  }
  const std::string_view text = rest_.substr(1, close - 1);
  rest_.remove_prefix(close + 1);
  line_ += count_line_ends(text);
  if (!plain_cell(delimiter).empty()) {
    fault = "text follows a closing quote; a quote inside a quoted cell is written twice";
  }
  return {text, true};
}

}  // namespace ddf

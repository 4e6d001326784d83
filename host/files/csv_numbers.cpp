#include "host/files/csv_numbers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "host/files/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::string_view kMinusSign = "\u2212";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Infinite if the number is beyond the range of a double.
std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (stop != text.data() + text.size() || error == std::errc::invalid_argument)
    return std::nullopt;
  if (error == std::errc()) return value;
  const bool tiny = text.find('-', 1) != std::string_view::npos;
  return tiny ? 0 : std::numeric_limits<double>::infinity();
}

/// Also takes a plus, a typographic minus, a decimal comma and Fortran's exponent letter.
std::optional<double> parse(std::string_view cell) {
  if (const auto value = parse_plain(cell)) return value;
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  std::string plain;
  while (!cell.empty()) {
    const bool minus = cell.starts_with(kMinusSign);
    plain += minus ? '-' : cell.front();
    cell.remove_prefix(minus ? kMinusSign.size() : 1);
  }
  std::ranges::replace(plain, ',', '.');
  std::ranges::replace(plain, 'D', 'e');
  return parse_plain(plain);
}

bool means_missing(std::string_view cell) {
  constexpr std::string_view kWords[] = {"",     "na",   "n/a",  "#n/a",
                                         "<na>", "null", "none", "missing"};
  return std::ranges::find(kWords, lower_case(cell)) != std::end(kWords);
}

/// One to three digits, the mark at `at`, and three more.
bool could_be_thousands(std::string_view cell, std::size_t at) {
  const std::size_t first = cell.find_first_of("0123456789");
  return first < at && at - first <= 3 && cell[first] != '0' && cell.size() == at + 4 &&
         std::ranges::all_of(cell.substr(at + 1), is_digit);
}

/// The cell with each run of digits as one 9 and each run of letters as one a.
std::string outline(std::string_view cell) {
  std::string shape;
  for (char c : lower_case(cell.substr(0, 64))) {
    if (is_digit(c)) c = '9';
    if (c >= 'a' && c <= 'z') c = 'a';
    if (!shape.ends_with(c) || (c != '9' && c != 'a')) shape += c;
  }
  return shape;
}

bool looks_like_date(std::string_view cell) {
  constexpr std::string_view kStarts[] = {"9-9",  "9/9", "9.9.9", "9:9",  "9-a", "9 a 9", "a 9 ",
                                          "a 9,", "a-9", "9a9",   "9. a", "9/a", "a, "};
  const std::string shape = outline(cell);
  return shape == "a 9" ||
         std::ranges::any_of(kStarts, [&](auto start) { return shape.starts_with(start); });
}

std::string_view advice(std::string_view cell) {
  constexpr std::string_view kGrouped[] = {"9,9.9", "9.9,9", "9,9,9",    "9.9.9",
                                           "9 9",   "9'9",   "9\u00A09", "9\u202F9"};
  const std::string shape = outline(cell);
  const auto occurs = [&](auto part) { return shape.find(part) != std::string::npos; };
  if (std::ranges::any_of(kGrouped, occurs)) return "; write it without thousands separators";
  return occurs("9") ? "" : "; a missing observation is an empty cell, NA or NaN";
}

}  // namespace

bool is_number(std::string_view cell) {
  const auto value = parse(trimmed(cell));
  return value && std::isfinite(*value);
}

double NumberReader::value(std::string_view cell, std::size_t line, std::string_view column,
                           std::string_view time) {
  cell = trimmed(cell);
  if (const auto value = parse(cell)) {
    note_mark(cell, line);
    return *value;
  }
  if (means_missing(cell)) return std::numeric_limits<double>::quiet_NaN();
  const std::string when = time.empty() ? "" : fmt::format(" at time {}", trimmed(time));
  source_.fail(line, fmt::format("{} in column {} is not a number{}{}", in_quotes(cell),
                                 in_quotes(column), when, advice(cell)));
}

double NumberReader::time(std::string_view cell, std::size_t line, std::string_view column) {
  cell = trimmed(cell);
  if (!parse(cell) && looks_like_date(cell)) {
    source_.fail(line, fmt::format("{} in column {} is a date or a time of day; give times as "
                                   "numbers in the model's unit, such as days since the start",
                                   in_quotes(cell), in_quotes(column)));
  }
  return value(cell, line, column);
}

void NumberReader::note_mark(std::string_view cell, std::size_t line) {
  const std::size_t at = cell.find_first_of(".,");
  if (at == std::string_view::npos) return;
  if (!first_) first_ = Sighting{std::string(cell), line, cell[at]};
  if (cell[at] != first_->mark) {
    source_.fail(line, fmt::format("{} and {} on line {} mix commas and points; use one decimal "
                                   "mark and no thousands separators",
                                   in_quotes(cell), in_quotes(first_->text), first_->line));
  }
  mark_is_decimal_ = mark_is_decimal_ || !could_be_thousands(cell, at);
}

void NumberReader::finish() const {
  if (is_settled()) return;
  source_.fail(first_->line,
               fmt::format("the {} in {} could mark decimals or thousands; write decimals with a "
                           "{}, and no thousands separators",
                           first_->mark == ',' ? "comma" : "point", in_quotes(first_->text),
                           usual_mark_ == ',' ? "comma" : "point"));
}

}  // namespace ddf

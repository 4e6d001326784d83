#include "host/files/csv/csv_numbers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <limits>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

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

/// Also takes a plus, a minus at the end, a decimal comma, Fortran's exponent letter, and
/// typographic or full-width characters.
std::optional<double> parse(std::string_view cell) {
  if (const auto value = parse_plain(cell)) return value;
  // Most text is told from a number without the copy.
  const auto is_foreign = [](unsigned char c) {
    return c < 0x80 && !is_digit(static_cast<char>(c)) &&
           std::strchr("+-.,eEDinfatyINFATY", c) == nullptr;
  };
  if (cell.empty() || std::ranges::any_of(cell, is_foreign)) return std::nullopt;
  std::string plain = plain_characters(cell);
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  if (plain.ends_with('-') && is_digit(cell.front())) {
    std::ranges::rotate(plain, plain.end() - 1);
  }
  std::ranges::replace(plain, ',', '.');
  std::ranges::replace(plain, 'D', 'e');
  return parse_plain(plain);
}

/// A number such as 1,234.5 or 1 234, without the separators between its thousands.
struct Ungrouped {
  std::string text;
  char separator = 0;
};

std::optional<Ungrouped> without_separators(std::string_view cell) {
  constexpr std::string_view kDigits = "0123456789";
  std::string text = plain_characters(cell);
  const std::size_t first = text.find_first_not_of("+-");
  std::size_t at = text.find_first_not_of(kDigits, first);
  if (at == std::string::npos || at == first || at > first + 3 || text[first] == '0') {
    return std::nullopt;
  }
  const char separator = text[at];
  if (std::string_view(",.' ").find(separator) == std::string_view::npos) return std::nullopt;
  while (at < text.size() && text[at] == separator) {
    const std::size_t end = std::min(text.find_first_not_of(kDigits, at + 1), text.size());
    // In India all groups but the last have two digits: 1,23,456.
    const bool is_pair = end == at + 3 && separator == ',' && end < text.size() && text[end] == ',';
    if (end != at + 4 && !is_pair) return std::nullopt;
    at = end;
  }
  if (at < text.size() && text[at] != '.' && text[at] != ',') return std::nullopt;
  if (text.find(separator, at) != std::string::npos) return std::nullopt;
  std::erase(text, separator);
  return Ungrouped{text, separator};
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

}  // namespace

std::string_view advice_on_number(std::string_view cell) {
  constexpr std::string_view kGrouped[] = {"9,9.9", "9.9,9", "9,9,9",    "9.9.9",
                                           "9 9",   "9'9",   "9\u00A09", "9\u202F9"};
  const std::string shape = outline(cell);
  const auto occurs = [&](auto part) { return shape.find(part) != std::string::npos; };
  if (std::ranges::any_of(kGrouped, occurs)) return "; write it without thousands separators";
  if (shape.starts_with("(9") && shape.ends_with("9)")) {
    return "; if the brackets mean that it is negative, write a minus sign";
  }
  return occurs("9")
             ? ""
             : "; a missing observation is an empty cell, NA, NaN or a code in observation.missing";
}

std::optional<double> bare_number(std::string_view cell) {
  const auto value = parse(trimmed(cell));
  return value && std::isfinite(*value) ? value : std::nullopt;
}

bool starts_like_number(std::string_view cell) {
  const auto* const first = std::ranges::find_if_not(
      cell, [](char c) { return c == '+' || c == '-' || c == '.' || c == ','; });
  return first != cell.end() && is_digit(*first);
}

bool means_missing(std::string_view cell) {
  constexpr std::string_view kWords[] = {"",    "na",   "n/a",  "#n/a", "nan",
                                         "nat", "<na>", "null", "none", "missing"};
  return cell.size() < 8 && std::ranges::count(kWords, lower_case(cell)) > 0;
}

bool is_spreadsheet_error(std::string_view cell) {
  constexpr std::string_view kErrors[] = {"#N/A",   "#DIV/0!", "#VALUE!", "#REF!",
                                          "#NAME?", "#NUM!",   "#NULL!"};
  return std::ranges::find(kErrors, cell) != std::end(kErrors);
}

std::optional<double> NumberReader::number(std::string_view cell, std::size_t line) {
  const auto value = parse(cell);
  const bool may_be_grouped =
      !value || (separator_ != 0 && cell.find(separator_) != std::string_view::npos);
  if (may_be_grouped) {
    if (const auto grouped = grouped_number(cell, line)) return grouped;
  }
  if (value) note_mark(cell, line);
  return value;
}

std::optional<double> NumberReader::grouped_number(std::string_view cell, std::size_t line) {
  const auto plain = without_separators(cell);
  const auto value = plain ? parse(plain->text) : std::nullopt;
  if (!value) return std::nullopt;
  if (plain->separator == ',' || plain->separator == '.') {
    separator_ = plain->separator;
    hold_to_mark(separator_ == ',' ? '.' : ',', cell, line);
    mark_is_decimal_ = true;
  } else if (const std::size_t at = cell.find_first_of(".,"); at != std::string_view::npos) {
    hold_to_mark(cell[at], cell, line);
    mark_is_decimal_ = true;
  }
  return value;
}

std::optional<double> NumberReader::amount(std::string_view digits, std::size_t line,
                                           char thousands_mark) {
  const bool marks_decimals =
      thousands_mark == usual_mark_ || (mark_is_decimal_ && first_->mark == thousands_mark);
  if (!marks_decimals && digits.find(thousands_mark) != std::string_view::npos) {
    if (const auto grouped = grouped_number(digits, line)) return grouped;
  }
  return number(digits, line);
}

void NumberReader::note_mark(std::string_view cell, std::size_t line) {
  const std::size_t at = cell.find_first_of(".,");
  if (at == std::string_view::npos) return;
  hold_to_mark(cell[at], cell, line);
  if (cell.ends_with('-')) cell.remove_suffix(1);
  mark_is_decimal_ = mark_is_decimal_ || !could_be_thousands(cell, at);
}

void NumberReader::hold_to_mark(char mark, std::string_view cell, std::size_t line) {
  if (!first_) first_ = Sighting{std::string(cell), line, mark};
  if (mark == first_->mark) return;
  source_.fail(line, fmt::format("{} and {} on line {} mix commas and points; use one decimal "
                                 "mark and no thousands separators",
                                 in_quotes(cell), in_quotes(first_->text), first_->line));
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

#include "host/files/csv/csv_numbers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Stands for the unit of True and False.
constexpr std::string_view kTruth = "yes or no";

/// Whether the cell is one to three digits, then the mark at `at`, and then three digits.
bool could_be_thousands(std::string_view cell, std::size_t at) {
  const std::size_t first = cell.find_first_of(kDigits);
  return first < at && at - first <= 3 && cell[first] != '0' && cell.size() == at + 4 &&
         std::ranges::all_of(cell.substr(at + 1), is_digit);
}

/// Prices seldom have three decimals, so $1,250 and 1.250 € are thousands in the tables of the
/// countries that write them so.
char thousands_mark_of(const Amount& amount) {
  if (is_percentage(amount.unit)) return 0;
  if (!amount.unit_leads) return '.';
  return amount.unit == "€" ? 0 : ',';
}

}  // namespace

std::optional<double> NumberReader::number(std::string_view cell, std::size_t line) {
  const auto value = parse_number(cell);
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
  const auto value = plain ? parse_number(plain->text) : std::nullopt;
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

std::optional<double> NumberReader::number(const Amount& amount, std::size_t line) {
  const std::string_view digits = amount.number;
  const char thousands_mark = thousands_mark_of(amount);
  const bool marks_decimals =
      thousands_mark == usual_mark_ || (mark_is_decimal_ && mark_ == thousands_mark);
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
  if (mark_ == 0) {
    mark_ = mark;
    first_ = {std::string(cell), line};
  }
  if (mark == mark_) return;
  source_.fail(line, fmt::format("{} and {} on line {} mix commas and points; use one decimal "
                                 "mark and no thousands separators",
                                 in_quotes(cell), in_quotes(first_.text), first_.line));
}

void NumberReader::finish() const {
  if (is_settled()) return;
  source_.fail(first_.line,
               fmt::format("the {} in {} could mark decimals or thousands; write decimals with a "
                           "{}, and no thousands separators",
                           mark_ == ',' ? "comma" : "point", in_quotes(first_.text),
                           usual_mark_ == ',' ? "comma" : "point"));
}

double ValueReader::read(NumberReader& numbers, std::string_view cell, std::size_t line,
                         std::string_view time) {
  latest_unit_.clear();
  if (double plain = 0; numbers.read_plain(cell, plain)) return plain;
  if (const auto number = numbers.number(cell, line)) return *number;
  if (means_missing(cell)) return std::numeric_limits<double>::quiet_NaN();
  if (const auto truth = truth_of(cell)) {
    latest_unit_ = kTruth;
    return *truth ? 1 : 0;
  }
  if (const auto amount = amount_in(cell)) {
    latest_unit_ = amount->unit;
    if (const auto number = numbers.number(*amount, line)) return *number;
  }
  const std::string when = time.empty() ? "" : fmt::format(" at time {}", trimmed(time));
  source_.fail(line, fmt::format("{} in column {} is not a number{}{}", in_quotes(cell),
                                 in_quotes(column_), when, advice_on_number(cell)));
}

void ValueReader::note_unit(std::string_view cell, std::size_t line) {
  const auto fail_beside = [&](const CitedCell& other) {
    source_.fail(
        line,
        fmt::format("{} and {} on line {} are not in one unit; write all of column {} in one way{}",
                    in_quotes(cell), in_quotes(other.text), other.line, in_quotes(column_),
                    unit_ == kTruth ? ", or name a code in observation.missing" : ""));
  };
  const bool is_bare = latest_unit_.empty();
  if (is_bare) {
    bare_ = {std::string(cell), line};
  } else if (unit_.empty()) {
    unit_ = latest_unit_;
    marked_ = {std::string(cell), line};
  } else if (unit_ != latest_unit_) {
    fail_beside(marked_);
  }
  // Accounts often give the currency on their first row alone.
  if (!bare_.text.empty() && (is_percentage(unit_) || unit_ == kTruth))
    fail_beside(is_bare ? marked_ : bare_);
}

}  // namespace ddf

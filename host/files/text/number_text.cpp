#include "host/files/text/number_text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <limits>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Parses C's spelling of a number. The result is infinite if it is beyond the range of a double.
std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (stop != text.data() + text.size() || error == std::errc::invalid_argument)
    return std::nullopt;
  if (error == std::errc()) return value;
  const bool tiny = text.find('-', 1) != std::string_view::npos;
  return tiny ? 0 : std::numeric_limits<double>::infinity();
}

/// The cell with each run of digits as one 9 and each run of letters as one a.
std::string outline(std::string_view cell) {
  std::string shape;
  for (char c : lower_case(cell.substr(0, 64))) {
    if (is_digit(c)) c = '9';
    if (is_small_letter(c)) c = 'a';
    if (!shape.ends_with(c) || (c != '9' && c != 'a')) shape += c;
  }
  return shape;
}

bool is_currency(std::string_view unit) {
  constexpr std::string_view kCurrencies =
      " $ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ ₫ ₴ ₦ ₱ ฿ ₿ 円 元 US$ R$ A$ AU$ C$ CA$ NZ$ HK$ S$ NT$ MX$ CN¥ JP¥ "
      "kr kr. Kr zł Kč Ft Fr. Rs Rs. Rp lei USD EUR GBP JPY CHF CNY CAD AUD NZD HKD SGD SEK NOK "
      "DKK ISK PLN CZK HUF RON TRY RUB UAH INR KRW BRL MXN ZAR ILS AED SAR THB IDR MYR PHP ";
  return kCurrencies.find(" " + std::string(unit) + " ") != std::string_view::npos;
}

}  // namespace

std::optional<double> parse_number(std::string_view cell) {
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

std::optional<Ungrouped> without_separators(std::string_view cell) {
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

std::optional<bool> truth_of(std::string_view cell) {
  if (cell.size() > 5) return std::nullopt;
  const std::string word = lower_case(cell);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  return std::nullopt;
}

std::optional<Amount> amount_in(std::string_view cell) {
  const std::string text = plain_characters(cell);
  std::size_t first = std::min(text.find_first_of(kDigits), text.size());
  const std::size_t end = std::max(text.find_last_of(kDigits) + 1, first);
  if (first > 1 && first < end && text[first - 1] == '.' && text[first - 2] == '$') --first;
  std::string signs;
  const auto unit_in = [&](std::string_view part) {
    std::string unit;
    for (const char c : part) {
      if (c != ' ')
        (std::string_view("+-()").find(c) != std::string_view::npos ? signs : unit) += c;
    }
    return unit;
  };
  const std::string before = unit_in(std::string_view(text).substr(0, first));
  const std::string after = unit_in(std::string_view(text).substr(end));
  const std::string unit = before + after;
  if (before.empty() == after.empty() || !(is_percentage(unit) || is_currency(unit)))
    return std::nullopt;
  if (first == end)
    return signs == "-" && !is_percentage(unit) ? std::optional(Amount{"0", unit}) : std::nullopt;
  const bool is_negative = signs == "-" || signs == "()";
  if (!is_negative && !signs.empty() && signs != "+") return std::nullopt;
  return Amount{(is_negative ? "-" : "") + text.substr(first, end - first), unit, after.empty()};
}

bool is_value(std::string_view cell) {
  cell = trimmed(cell);
  return is_number(cell) || truth_of(cell) || amount_in(cell);
}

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
  const auto value = parse_number(trimmed(cell));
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

bool is_total(std::string_view label) {
  constexpr std::string_view kWords[] = {"total", "totals", "grand total",
                                         "sum",   "mean",   "average"};
  if (label.ends_with(':')) label.remove_suffix(1);
  return std::ranges::count(kWords, lower_case(label)) > 0;
}

}  // namespace ddf

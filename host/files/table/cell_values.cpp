#include "host/files/table/cell_values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Stands for the unit of True and False.
constexpr std::string_view kTruth = "yes or no";

std::optional<bool> truth_of(std::string_view cell) {
  if (cell.size() > 5) return std::nullopt;
  const std::string word = lower_case(cell);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  return std::nullopt;
}

bool is_share(std::string_view unit) { return unit == "%" || unit == "‰"; }

bool is_currency(std::string_view unit) {
  constexpr std::string_view kCurrencies =
      " $ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ ₫ ₴ ₦ ₱ ฿ ₿ 円 元 US$ R$ A$ AU$ C$ CA$ NZ$ HK$ S$ NT$ MX$ CN¥ JP¥ "
      "kr kr. Kr zł Kč Ft Fr. Rs Rs. Rp lei USD EUR GBP JPY CHF CNY CAD AUD NZD HKD SGD SEK NOK "
      "DKK ISK PLN CZK HUF RON TRY RUB UAH INR KRW BRL MXN ZAR ILS AED SAR THB IDR MYR PHP ";
  return kCurrencies.find(fmt::format(" {} ", unit)) != std::string_view::npos;
}

/// A number with the sign of a currency or of per cent.
struct Amount {
  std::string number, unit;
  bool unit_leads = false;
};

/// Also takes the negative amounts and the zero of accounts: ($5), $(5) and $ -.
std::optional<Amount> amount_in(std::string_view cell) {
  constexpr std::string_view kDigits = "0123456789";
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
  if (before.empty() == after.empty() || !(is_share(unit) || is_currency(unit)))
    return std::nullopt;
  if (first == end)
    return signs == "-" && !is_share(unit) ? std::optional(Amount{"0", unit}) : std::nullopt;
  const bool is_negative = signs == "-" || signs == "()";
  if (!is_negative && !signs.empty() && signs != "+") return std::nullopt;
  return Amount{(is_negative ? "-" : "") + text.substr(first, end - first), unit, after.empty()};
}

/// Prices seldom have three decimals, so $1,250 and 1.250 € are thousands in the tables of the
/// countries that write them so.
char thousands_mark_of(const Amount& amount) {
  if (is_share(amount.unit)) return 0;
  if (!amount.unit_leads) return '.';
  return amount.unit == "€" ? 0 : ',';
}

}  // namespace

bool is_value(std::string_view cell) {
  cell = trimmed(cell);
  return is_number(cell) || truth_of(cell) || amount_in(cell);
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
    if (const auto number = numbers.amount(amount->number, line, thousands_mark_of(*amount)))
      return *number;
  }
  const std::string when = time.empty() ? "" : fmt::format(" at time {}", trimmed(time));
  source_.fail(line, fmt::format("{} in column {} is not a number{}{}", in_quotes(cell),
                                 in_quotes(column_), when, advice_on_number(cell)));
}

void ValueReader::note_unit(std::string_view cell, std::size_t line) {
  const auto fail_beside = [&](const Sighting& other) {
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
  if (!bare_.text.empty() && (is_share(unit_) || unit_ == kTruth))
    fail_beside(is_bare ? marked_ : bare_);
}

}  // namespace ddf

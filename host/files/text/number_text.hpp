// Values as people spell them in a cell: numbers, amounts of money, yes and no, and missing values.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ddf {

/// Parses a number with either decimal mark. It may have a plus, a minus at its end, Fortran's
/// exponent letter D, and typographic or full-width characters. One that overflows is infinite.
std::optional<double> parse_number(std::string_view cell);

/// As parse_number, but the cell may be padded and the number must be finite.
std::optional<double> bare_number(std::string_view cell);
inline bool is_number(std::string_view cell) { return bare_number(cell).has_value(); }

/// A number such as 1,234.5 or 1 234, without the separators between its thousands.
struct Ungrouped {
  std::string text;
  char separator = 0;
};
std::optional<Ungrouped> without_separators(std::string_view cell);

/// Reads words such as True, no and off.
std::optional<bool> truth_of(std::string_view cell);

/// A number with the sign of a currency or of per cent.
struct Amount {
  std::string number, unit;
  bool unit_leads = false;
};
/// Splits an amount. It also takes the negative amounts and the zero of accounts: ($5), $(5), $ -.
std::optional<Amount> amount_in(std::string_view cell);
inline bool is_percentage(std::string_view unit) { return unit == "%" || unit == "‰"; }

/// Whether the cell is a number, an amount or a word such as True.
bool is_value(std::string_view cell);

/// Advice on a cell that is no number, to end a message with. It may be empty.
std::string_view advice_on_number(std::string_view cell);

/// Whether a digit comes first, after any sign and decimal mark.
bool starts_like_number(std::string_view cell);

/// Whether the cell is empty, or a word such as NA.
bool means_missing(std::string_view cell);

/// Whether the cell is an error such as #DIV/0!.
bool is_spreadsheet_error(std::string_view cell);

/// Whether the label is one such as "Total", which marks the sums at the foot of a sheet.
bool is_total(std::string_view label);

}  // namespace ddf

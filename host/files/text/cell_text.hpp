// The text of single cells, for readers and writers alike.
#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// The slow part of `trimmed`.
std::string_view without_spaces_around(std::string_view text);

/// Without the spaces around it, no-break spaces and stray byte-order marks included.
inline std::string_view trimmed(std::string_view text) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (is_visible(text.front()) && is_visible(text.back()))) return text;
  return without_spaces_around(text);
}

/// Lowers the capitals of ASCII, Latin-1, Greek and Cyrillic.
std::string lower_case(std::string_view text);

/// With ASCII for full-width characters, no-break and thin spaces, and the typographic minus.
std::string plain_characters(std::string_view text);

/// Joins small Latin letters to the accents that follow them, which macOS stores apart.
std::string with_accents_joined(std::string_view text);

/// In quotes for a message: on one line, and shortened if long.
std::string in_quotes(std::string_view text);

/// The shortest text that reads back as the same number.
std::string exact_text(double value);

/// Writes the same where there is room for kLongestNumber characters, and returns its end.
char* write_exact(double value, char* at);
constexpr std::size_t kLongestNumber = 32;

/// With an apostrophe in front if a spreadsheet would run it as a formula.
std::string guard_formula(std::string_view text);

/// The inverse of guard_formula.
std::string_view unguard_formula(std::string_view text);

}  // namespace ddf

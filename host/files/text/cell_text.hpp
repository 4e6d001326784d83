// The text of a table's cells, for readers, writers and their messages.
#pragma once

#include <string>
#include <string_view>

#include "host/files/text/encoding.hpp"

namespace ddf {

constexpr std::string_view kDigits = "0123456789";
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_small_letter(char c) { return c >= 'a' && c <= 'z'; }

/// Removes the spaces around a text, no-break spaces and stray byte-order marks included.
std::string_view without_spaces_around(std::string_view text);

/// As without_spaces_around, but quick for the usual cell that has none.
inline std::string_view trimmed(std::string_view text) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (is_visible(text.front()) && is_visible(text.back()))) return text;
  return without_spaces_around(text);
}

/// Quotes a user's text for a message: on one line, and shortened if it is long.
std::string in_quotes(std::string_view text);

/// Puts an apostrophe before a text that a spreadsheet would run as a formula.
std::string guard_formula(std::string_view text);

/// The inverse of guard_formula.
std::string_view unguard_formula(std::string_view text);

}  // namespace ddf

#include "host/files/text/cell_text.hpp"

#include <charconv>

namespace ddf {
namespace {

bool is_signed_number(std::string_view text) {
  if (!text.starts_with('-') && !text.starts_with('+')) return false;
  text.remove_prefix(1);
  if (text.find_first_of("0123456789.") != 0) return false;
  double value = 0;
  const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
  return result.ptr == text.data() + text.size();
}

/// It looks past leading apostrophes, so that a text which begins with its own also reads back.
bool needs_guard(std::string_view text) {
  const std::size_t first = text.find_first_not_of("' \t\r\n");
  if (first == std::string_view::npos) return false;
  return std::string_view("=+-@").find(text[first]) != std::string_view::npos &&
         !is_signed_number(text.substr(first));
}

}  // namespace

std::string_view without_spaces_around(std::string_view text) {
  constexpr std::string_view kSpaces[] = {" ", "\t", "\u00A0", "\u202F", "\u200B", "\uFEFF"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  const std::u32string codes = code_points(text.substr(0, 4 * (kLongest + 1)));
  return "'" + one_line(utf8_of(codes.substr(0, kLongest))) +
         (codes.size() > kLongest ? "...'" : "'");
}

std::string guard_formula(std::string_view text) {
  return std::string(needs_guard(text) ? "'" : "").append(text);
}

std::string_view unguard_formula(std::string_view text) {
  return text.starts_with('\'') && needs_guard(text) ? text.substr(1) : text;
}

}  // namespace ddf

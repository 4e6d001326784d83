#include "host/files/text/cell_text.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "host/files/text/encoding.hpp"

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

/// Apostrophes in front are looked past, so that a text which has its own also reads back.
bool needs_guard(std::string_view text) {
  const std::size_t first = text.find_first_not_of("' \t\r\n");
  if (first == std::string_view::npos) return false;
  return std::string_view("=+-@").find(text[first]) != std::string_view::npos &&
         !is_signed_number(text.substr(first));
}

char32_t lowered(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) {
    return code >= first && code <= last;
  };
  const bool capital = within(U'A', U'Z') || within(U'À', U'Ö') || within(U'Ø', U'Þ') ||
                       within(U'Α', U'Ω') || within(U'А', U'Я');
  return capital ? code + 32 : code;
}

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
}

char32_t plain_character(char32_t code) {
  if (code >= U'！' && code <= U'～') return code - U'！' + U'!';
  if (code == 0xA0 || code == 0x2009 || code == 0x202F || code == 0x3000) return U' ';
  return code == U'−' ? U'-' : code;
}

/// Zero if there is no such letter.
char32_t accented(char32_t letter, char32_t accent) {
  struct Family {
    char32_t accent;
    std::u32string_view plain, joined;
  };
  constexpr Family kFamilies[] = {
      {0x300, U"aeiou", U"àèìòù"},   {0x301, U"aeiouycnsz", U"áéíóúýćńśź"},
      {0x302, U"aeiou", U"âêîôû"},   {0x303, U"ano", U"ãñõ"},
      {0x308, U"aeiouy", U"äëïöüÿ"}, {0x30A, U"au", U"åů"},
      {0x30C, U"cenrsz", U"čěňřšž"}, {0x327, U"cs", U"çş"}};
  const auto* family = std::ranges::find(kFamilies, accent, &Family::accent);
  if (family == std::end(kFamilies)) return 0;
  const std::size_t at = family->plain.find(letter);
  return at == std::u32string_view::npos ? 0 : family->joined[at];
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

std::string lower_case(std::string_view text) {
  std::string lower;
  if (is_ascii(text)) {
    lower = text;
    for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
    return lower;
  }
  for (const char32_t code : code_points(text)) append_utf8(lower, lowered(code));
  return lower;
}

std::string plain_characters(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  std::string plain;
  for (const char32_t code : code_points(text)) append_utf8(plain, plain_character(code));
  return plain;
}

std::string with_accents_joined(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  const std::u32string codes = code_points(text);
  std::string result;
  for (std::size_t i = 0; i < codes.size(); ++i) {
    const char32_t joined = i + 1 < codes.size() ? accented(codes[i], codes[i + 1]) : 0;
    append_utf8(result, joined != 0 ? joined : codes[i]);
    if (joined != 0) ++i;
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  const std::u32string codes = code_points(text.substr(0, 4 * (kLongest + 1)));
  std::string shown = "'";
  for (const char32_t code : codes.substr(0, kLongest)) {
    const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    append_utf8(shown, control ? U' ' : code);
  }
  return shown + (codes.size() > kLongest ? "...'" : "'");
}

char* write_exact(double value, char* at) { return fmt::format_to(at, FMT_COMPILE("{}"), value); }

std::string exact_text(double value) {
  std::array<char, kLongestNumber> room;
  return {room.data(), write_exact(value, room.data())};
}

std::string guard_formula(std::string_view text) {
  return std::string(needs_guard(text) ? "'" : "").append(text);
}

std::string_view unguard_formula(std::string_view text) {
  return text.starts_with('\'') && needs_guard(text) ? text.substr(1) : text;
}

}  // namespace ddf

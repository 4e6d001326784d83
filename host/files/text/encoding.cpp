#include "host/files/text/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>

#include "core/base/error.hpp"

namespace ddf {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

/// Removes one character from the front. If that is not UTF-8, it removes a byte and returns -1.
std::int32_t take_character(std::string_view& text) {
  std::int32_t code = 0;
  const auto length =
      utf8proc_iterate(reinterpret_cast<const std::uint8_t*>(text.data()), std::ssize(text), &code);
  text.remove_prefix(length > 0 ? length : 1);
  return code;
}

template <class Map>
std::string mapped(std::string_view text, const Map& map) {
  std::u32string codes = code_points(text);
  std::ranges::transform(codes, codes.begin(), map);
  return utf8_of(codes);
}

/// Returns iconv's name for the encoding. This is a fixed rule because the statistical detectors of
/// uchardet and ICU misread tables, which are nearly all digits, even when those are valid UTF-8.
std::string encoding_of(std::string_view bytes, const std::string& name) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return "UTF-16";
  // Without a mark, UTF-16 shows in the zero half of its first letter.
  if (const std::size_t zero = bytes.substr(0, 2).find('\0'); zero < 2)
    return zero == 0 ? "UTF-16BE" : "UTF-16LE";
  if (is_ascii(bytes)) return "UTF-8";
  std::size_t valid = 0;
  std::size_t invalid = 0;
  while (!bytes.empty()) {
    if (static_cast<unsigned char>(bytes.front()) < 0x80) {
      bytes.remove_prefix(1);
    } else {
      ++(take_character(bytes) < 0 ? invalid : valid);
    }
  }
  if (invalid == 0) return "UTF-8";
  if (valid < invalid) return "WINDOWS-1252";
  throw InputError(name + " mixes UTF-8 with another encoding; save it again as UTF-8");
}

std::string converted(std::string& bytes, const std::string& encoding, const std::string& name) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1)
    throw InputError(fmt::format("{}: iconv lacks {} here; save it as UTF-8", name, encoding));
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::array<char, 1 << 16> block;
  char* source = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    char* end = block.data();
    std::size_t room = block.size();
    if (iconv(opened, &source, &left, &end, &room) == SIZE_MAX && errno != E2BIG) {
      throw InputError(fmt::format(
          "{}: its text is damaged or cut short, or is not {}; save it as UTF-8", name, encoding));
    }
    text.append(block.data(), end);
  }
  return text;
}

void refuse_known_binaries(std::string_view bytes, const std::string& name) {
  constexpr std::pair<std::string_view, std::string_view> kSignatures[] = {
      {"PK\x03\x04", "a workbook or a zip archive; save the sheet as CSV, or unpack it"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"},
      {"\x1F\x8B", "compressed with gzip; unpack it first"},
      {"\x89HDF", "an HDF5 file; export it as CSV or .npy"},
  };
  for (const auto& [signature, kind] : kSignatures) {
    if (bytes.starts_with(signature)) throw InputError(fmt::format("{} is {}", name, kind));
  }
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  refuse_known_binaries(bytes, name);
  if (bytes.starts_with("\uFEFF")) bytes.erase(0, 3);
  const std::string encoding = encoding_of(bytes, name);
  if (encoding != "UTF-8") bytes = converted(bytes, encoding, name);
  if (bytes.find('\0') != std::string::npos)
    throw InputError(name + " is not a text file: it holds zero bytes");
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // DOS ends a file with this mark.
  return bytes;
}

// It takes eight bytes at a time, since whole files pass through it.
bool is_ascii(std::string_view text) {
  std::uint64_t seen = 0;
  for (std::uint64_t word = 0; text.size() >= sizeof word; text.remove_prefix(sizeof word)) {
    std::memcpy(&word, text.data(), sizeof word);
    seen |= word;
  }
  for (const unsigned char byte : text) seen |= byte;
  return (seen & 0x8080808080808080) == 0;
}

std::u32string code_points(std::string_view text) {
  std::u32string codes;
  while (!text.empty()) {
    const std::int32_t code = take_character(text);
    codes += code < 0 ? kReplacement : code;
  }
  return codes;
}

std::string utf8_of(std::u32string_view codes) {
  std::string text;
  std::array<std::uint8_t, 4> bytes{};
  for (const char32_t given : codes) {
    const auto code = static_cast<std::int32_t>(given);
    const auto length =
        utf8proc_encode_char(utf8proc_codepoint_valid(code) ? code : kReplacement, bytes.data());
    text.append(bytes.begin(), bytes.begin() + length);
  }
  return text;
}

std::string lower_case(std::string_view text) {
  if (!is_ascii(text)) return mapped(text, utf8proc_tolower);
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
  return lower;
}

std::string plain_characters(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  return mapped(text, [](char32_t code) -> char32_t {
    if (code >= U'！' && code <= U'～') return code - U'！' + U'!';
    if (code == 0xA0 || code == 0x2009 || code == 0x202F || code == 0x3000) return U' ';
    return code == U'−' ? U'-' : code;
  });
}

std::string with_accents_joined(std::string_view text) {
  std::u32string codes = code_points(text);
  codes.resize(utf8proc_normalize_utf32(reinterpret_cast<std::int32_t*>(codes.data()),
                                        std::ssize(codes), UTF8PROC_COMPOSE));
  return utf8_of(codes);
}

std::string one_line(std::string_view text) {
  return mapped(text, [](char32_t code) {
    // XML forbids the last two.
    const bool is_control =
        code < 0x20 || (code >= 0x7F && code < 0xA0) || code == 0xFFFE || code == 0xFFFF;
    return is_control ? U' ' : code;
  });
}

}  // namespace ddf

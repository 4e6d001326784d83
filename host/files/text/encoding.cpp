#include "host/files/text/encoding.hpp"

#include <fmt/core.h>
#include <utf8.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <optional>

#include "core/base/error.hpp"

namespace ddf {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

bool is_scalar(char32_t code) { return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF); }

/// Removes one character from the front, or one byte if the text is not UTF-8 there.
std::optional<char32_t> take_utf8(std::string_view& text) {
  constexpr std::size_t kLongestCharacter = 4;
  const char* next = text.data();
  const bool is_plain = static_cast<unsigned char>(*next) < 0x80;
  if (!is_plain &&
      utf8::find_invalid(next, next + std::min(text.size(), kLongestCharacter)) == next) {
    text.remove_prefix(1);
    return std::nullopt;
  }
  const char32_t code = utf8::unchecked::next(next);
  text.remove_prefix(next - text.data());
  return code;
}

char32_t from_windows_1252(unsigned char byte) {
  // The code page is Latin-1 but for the 32 bytes from 0x80.
  constexpr std::u32string_view kFrom80 = U"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  static_assert(kFrom80.size() == 32);
  return byte >= 0x80 && byte < 0xA0 ? kFrom80[byte - 0x80] : byte;
}

/// Eight bytes at a time, which is many times faster than validating them.
bool is_all_ascii(std::string_view bytes) {
  std::uint64_t seen = 0;
  for (std::uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    seen |= word;
  }
  for (const unsigned char byte : bytes) seen |= byte;
  return (seen & 0x8080808080808080) == 0;
}

/// From UTF-8, Windows-1252, or UTF-8 into which a little Windows-1252 was pasted.
std::string from_narrow(std::string bytes) {
  if (is_all_ascii(bytes) || utf8::is_valid(bytes.data(), bytes.data() + bytes.size()))
    return bytes;
  std::size_t valid = 0;
  std::size_t stray = 0;
  for (std::string_view rest = bytes; !rest.empty();) {
    const auto code = take_utf8(rest);
    if (!code) ++stray;
    if (code >= 0x80U) ++valid;
  }

  std::string text;
  text.reserve(bytes.size());
  for (std::string_view rest = bytes; !rest.empty();) {
    const char32_t legacy = from_windows_1252(rest.front());
    if (valid >= stray) {
      append_utf8(text, take_utf8(rest).value_or(legacy));
    } else {
      append_utf8(text, legacy);
      rest.remove_prefix(1);
    }
  }
  return text;
}

/// UTF-16 or UTF-32.
struct WideEncoding {
  std::size_t width = 2;
  bool big_endian = false;

  char32_t unit(std::string_view bytes, std::size_t at) const {
    char32_t value = 0;
    for (std::size_t i = 0; i < width; ++i) {
      value = value << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    return value;
  }
};

std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return WideEncoding{4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return WideEncoding{4, true};
  if (bytes.starts_with("\xFF\xFE")) return WideEncoding{2, false};
  if (bytes.starts_with("\xFE\xFF")) return WideEncoding{2, true};
  // Without a mark, UTF-16 shows in the zero halves of digits and Latin letters.
  const std::size_t units = std::min<std::size_t>(bytes.size() / 2, 512);
  for (const bool big_endian : {false, true}) {
    const WideEncoding encoding{2, big_endian};
    std::size_t latin = 0;
    for (std::size_t i = 0; i < units; ++i) {
      const char32_t unit = encoding.unit(bytes, 2 * i);
      if (unit >= '\t' && unit < 0x100) ++latin;
    }
    if (2 * latin > units) return encoding;
  }
  return std::nullopt;
}

std::string from_wide(std::string_view bytes, WideEncoding encoding, const std::string& name) {
  const auto damaged = [&] {
    return InputError(
        fmt::format("{}: its UTF-{} text is damaged or cut short", name, 8 * encoding.width));
  };
  if (bytes.size() % encoding.width != 0) throw damaged();
  std::u32string units(bytes.size() / encoding.width, 0);
  for (std::size_t i = 0; i < units.size(); ++i)
    units[i] = encoding.unit(bytes, i * encoding.width);
  std::string text;
  try {
    if (encoding.width == 2) {
      utf8::utf16to8(units.begin(), units.end(), std::back_inserter(text));
    } else {
      utf8::utf32to8(units.begin(), units.end(), std::back_inserter(text));
    }
  } catch (const utf8::exception&) {
    throw damaged();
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
  if (const auto encoding = wide_encoding(bytes)) bytes = from_wide(bytes, *encoding, name);
  if (bytes.find('\0') != std::string::npos) {
    throw InputError(fmt::format("{} is not a text file: it holds zero bytes", name));
  }
  if (bytes.starts_with(kUtf8Mark)) bytes.erase(0, kUtf8Mark.size());
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // The end-of-file mark of DOS.
  return from_narrow(std::move(bytes));
}

void append_utf8(std::string& text, char32_t code) {
  utf8::unchecked::append(is_scalar(code) ? code : kReplacement, std::back_inserter(text));
}

std::u32string code_points(std::string_view text) {
  std::u32string codes;
  while (!text.empty()) codes += take_utf8(text).value_or(kReplacement);
  return codes;
}

}  // namespace ddf

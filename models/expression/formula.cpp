#include "models/expression/formula.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/error.hpp"

namespace ddf {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

/// On one line, and cut down to the surroundings of `offset`.
std::string excerpt_around(std::string_view text, std::size_t offset) {
  constexpr std::size_t kLongest = 70;
  std::size_t first = text.size() > kLongest && offset > kLongest / 2 ? offset - kLongest / 2 : 0;
  std::size_t last = std::min(first + kLongest, text.size());
  while (first > 0 && continues_character(text[first])) --first;
  while (last < text.size() && continues_character(text[last])) ++last;
  std::string shown(text.substr(first, last - first));
  std::ranges::replace_if(shown, [](unsigned char byte) { return byte < ' '; }, ' ');
  return (first > 0 ? "…" : "") + shown + (last < text.size() ? "…" : "");
}

}  // namespace

std::string Formula::describe(std::size_t offset) const {
  int at_line = line;
  int at_column = column;
  for (const char byte : std::string_view(text).substr(0, offset)) {
    if (!continues_character(byte)) ++at_column;
    if (byte != '\n') continue;
    ++at_line;
    at_column = 1;
  }
  const std::string place = line > 0 ? fmt::format("{}:{}:{}", source, at_line, at_column) : source;
  return fmt::format("{}{}{} = \"{}\"", place, place.empty() ? "" : ": ", key,
                     excerpt_around(text, offset));
}

void Formula::reject(std::size_t offset, std::string_view complaint) const {
  throw InputError(fmt::format("{}: {}", describe(offset), complaint));
}

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  for (const unsigned char byte : text) {
    // UTF-8 that starts with C2 or E2 is signs and punctuation, such as ², − and ·, but for µ.
    const std::string_view rest = text.substr(length);
    const bool sign =
        (byte == 0xC2 && !rest.starts_with("µ")) || byte == 0xE2 || rest.starts_with("×");
    const bool letter = (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z') ||
                        byte == '_' || (byte >= 0x80 && !sign);
    if (!letter && (length == 0 || byte < '0' || byte > '9')) break;
    ++length;
  }
  return length;
}

}  // namespace ddf

// Bytes as Unicode text. iconv converts encodings, and utf8proc knows the characters.
#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// Returns the bytes of a text file as UTF-8 without a byte-order mark. They may be UTF-8, UTF-16,
/// UTF-32 or Windows-1252. Throws an InputError that starts with `name` if they are none of those.
std::string decode_text(std::string bytes, const std::string& name);

bool is_ascii(std::string_view text);

/// Decodes UTF-8. Each invalid byte becomes the replacement character.
std::u32string code_points(std::string_view text);
/// Encodes UTF-8. A value that is no character becomes the replacement character.
std::string utf8_of(std::u32string_view codes);

std::string lower_case(std::string_view text);

/// Replaces full-width characters, no-break and thin spaces and the typographic minus by ASCII.
/// Unicode's own NFKC would go too far, and turn 10² into 102.
std::string plain_characters(std::string_view text);

/// Joins letters to the accents that follow them, which macOS stores apart.
std::string with_accents_joined(std::string_view text);

/// Returns valid UTF-8 with a space in place of each control character.
std::string one_line(std::string_view text);

}  // namespace ddf

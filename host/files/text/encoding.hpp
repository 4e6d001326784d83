#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// The bytes of a text file as UTF-8 without a byte-order mark. Throws an InputError that starts
/// with `name` if they are not text.
std::string decode_text(std::string bytes, const std::string& name);

/// A value that is no Unicode scalar becomes the replacement character.
void append_utf8(std::string& text, char32_t code);

/// Each byte that is not valid UTF-8 becomes the replacement character.
std::u32string code_points(std::string_view text);

}  // namespace ddf

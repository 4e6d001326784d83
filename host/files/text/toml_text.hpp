// Problem files as they come out of word processors, web pages and chats.
#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// With plain quotes for curly ones, plain spaces, minus signs and line ends, and without the
/// fences of a code block. Comments and strings in plain quotes stay as they are, and so do the
/// numbers of lines. For text that is not valid TOML as it stands.
std::string tidied_toml(std::string_view text);

/// The remedy for a common slip on a line that is not valid TOML, after a semicolon; else nothing.
std::string_view toml_advice(std::string_view text, std::size_t line);

/// The length of the string or the comment at the front, or else one.
std::size_t toml_token_length(std::string_view text);

}  // namespace ddf

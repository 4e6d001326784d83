// Problem files as they come out of word processors, web pages and chats.
#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// Repairs text that is not valid TOML as it stands: it straightens curly quotes, makes spaces,
/// minus signs and line ends plain, and drops the fences of a code block. Comments, strings in
/// plain quotes and the numbers of lines stay as they are.
std::string tidied_toml(std::string_view text);

/// Advice on a line that is not valid TOML, to end a message with. It may be empty.
std::string_view toml_advice(std::string_view text, std::size_t line);

/// The length of the string or the comment at the front, or else one.
std::size_t toml_token_length(std::string_view text);

}  // namespace ddf

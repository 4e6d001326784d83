// Names in messages: the suggestion for a misspelt one, and lists of them.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace ddf {

/// The known name that takes the fewest edits to reach, or an empty string if there is none.
std::string nearest_name(std::string_view name, std::span<const std::string> known);

/// Whether `name` is within three edits of `known`, and so could be a typing error.
bool is_near(std::string_view name, std::string_view known);

std::string join(std::span<const std::string> words, std::string_view separator = ", ");

}  // namespace ddf

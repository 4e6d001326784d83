#pragma once

#include <string>
#include <string_view>

namespace ddf {

/// An expression as its user wrote it.
struct Formula {
  std::string text;
  std::string key;           ///< Such as "model.drift".
  std::string source;        ///< A file's name where there is a line, else the whole origin.
  int line = 0, column = 0;  ///< Of the first character, from one; zero if unknown.

  /// As `pendulum.toml:3:27: model.drift = "sin(x)"`, for the character at `offset`.
  std::string describe(std::size_t offset = 0) const;
  /// Throws an InputError.
  [[noreturn]] void reject(std::size_t offset, std::string_view complaint) const;
};

/// Letters, digits and underscores, not starting with a digit. Greek letters and the like count.
std::size_t name_length(std::string_view text);

}  // namespace ddf

// A formula's text with the place where it was written, so that a mistake can be shown there.
#pragma once

#include <string>
#include <string_view>

namespace ddf {

struct Formula {
  std::string text;
  std::string key;           ///< Such as "model.drift".
  std::string source;        ///< A file's name where there is a line, else the whole origin.
  int line = 0, column = 0;  ///< Of the first character, from one; zero if unknown.
  int site = 0;  ///< The value of `i` in a formula that a table repeats; zero in any other.

  /// As `pendulum.toml:3:27: model.drift = "sin(x)"`, for the character at `offset`.
  std::string describe(std::size_t offset = 0) const;
  /// Throws an InputError with the complaint, at the character at `offset`.
  [[noreturn]] void reject(std::size_t offset, std::string_view complaint) const;
};

/// The bytes of the name with which the text begins. A name is letters, digits and underscores, and
/// starts with no digit. Greek letters and the like count as letters.
std::size_t name_length(std::string_view text);

}  // namespace ddf

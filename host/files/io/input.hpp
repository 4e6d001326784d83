// Reads whole files into memory. The path "-" is standard input. Failures are InputErrors.
#pragma once

#include <filesystem>
#include <string>

namespace ddf {

/// Larger inputs are refused.
constexpr std::size_t kMaxInputBytes = std::size_t{1} << 30;

/// What messages call the input.
std::string input_name(const std::filesystem::path& path);

std::string read_bytes(const std::filesystem::path& path, std::size_t most = kMaxInputBytes);

/// Reads a file, and decodes it with decode_text.
std::string read_text(const std::filesystem::path& path, std::size_t most = kMaxInputBytes);

}  // namespace ddf

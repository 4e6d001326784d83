// Whole files in memory. The path "-" is standard input. Failures are InputErrors.
#pragma once

#include <filesystem>
#include <string>

namespace ddf {

/// Larger inputs are refused.
constexpr std::size_t kMaxInputBytes = std::size_t{1} << 30;

/// What messages call the input.
std::string input_name(const std::filesystem::path& path);

std::string read_bytes(const std::filesystem::path& path, std::size_t most = kMaxInputBytes);

/// As UTF-8 without a byte-order mark, from UTF-8, UTF-16 or Windows-1252.
std::string read_text(const std::filesystem::path& path, std::size_t most = kMaxInputBytes);

}  // namespace ddf

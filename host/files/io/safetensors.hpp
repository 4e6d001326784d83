// Reads and writes the safetensors format, in which models and checkpoints are kept.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "core/base/portable.hpp"

namespace ddf {

struct Tensor {
  std::vector<Index> shape;
  std::variant<std::vector<float>, std::vector<double>> values;
};

/// What a safetensors file holds.
struct TensorFile {
  std::map<std::string, std::string> metadata;
  std::map<std::string, Tensor> tensors;
};

/// Writes the file atomically. Equal contents give equal bytes.
void write_safetensors(const std::filesystem::path& path, const TensorFile& file);

/// Throws an InputError that says whether the file is truncated, damaged or of another kind.
TensorFile read_safetensors(const std::filesystem::path& path);

/// Whether the file can be read, and starts as a safetensors file does.
bool looks_like_safetensors(const std::filesystem::path& path);

}  // namespace ddf

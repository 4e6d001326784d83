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

/// Atomic. Equal contents give equal bytes.
void write_safetensors(const std::filesystem::path& path, const TensorFile& file);

/// Throws an InputError that says whether the file is truncated, damaged or of another kind.
TensorFile read_safetensors(const std::filesystem::path& path);

/// Whether the file starts as one does. False if it cannot be read.
bool looks_like_safetensors(const std::filesystem::path& path);

}  // namespace ddf

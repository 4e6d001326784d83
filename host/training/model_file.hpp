// Models as safetensors files. docs/model-files.md describes the format.
#pragma once

#include <filesystem>
#include <span>

#include "host/files/io/safetensors.hpp"
#include "host/networks/parameters.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

void save_model(const std::filesystem::path& path, const TrainedModel& model);

/// Throws an InputError that says what is wrong with a file that is not a whole model.
TrainedModel load_model(const std::filesystem::path& path);

/// Applies settings to a trained model. Throws an InputError for a key that training has fixed;
/// a model whose weights are shared round a ring may change its model.dimension.
TrainedModel adjusted(TrainedModel model, const Document& overrides);

// The rest is shared with checkpoints, which hold a model that is not finished.

enum class FileKind { kModel, kCheckpoint };

/// Whether a change of this key would change what training produces.
bool shapes_training(const std::string& key);

/// The config to resume with: the keys that the user gave in `asked`, and the stored ones
/// otherwise.
Config resumed(const Config& stored, const Config& asked);

TensorFile to_tensors(const TrainedModel& model, FileKind kind);
void store_networks(TensorFile& file, const std::string& prefix, const ParameterLayout& layout,
                    std::span<const float> parameters);

/// The value that each key has in a file that is older than the key.
Document keys_of_older_files(bool is_mixture);
/// Stands in for Climatology::jumps, which files of format version 1 lack.
std::vector<double> version_one_jumps(const Spreads& observations, int observed);

/// Takes checked parts out of a file.
class ModelReader {
 public:
  ModelReader(const std::filesystem::path& path, FileKind kind);

  Config config() const;
  /// Reads the model with the networks of its first so many intervals.
  TrainedModel model(Config config, int intervals) const;
  std::vector<float> networks(const std::string& prefix, const ParameterLayout& layout) const;

  bool has(const std::string& name) const { return file_.tensors.contains(name); }
  /// Checks that the values are finite and have that shape, in which a size of −1 stands for any.
  template <class T>
  const std::vector<T>& tensor(const std::string& name, const std::vector<Index>& shape) const;

  [[noreturn]] void damaged(const std::string& fault) const;

 private:
  const std::string& text(const std::string& key) const;
  int count(const std::string& key) const;
  void check_format(FileKind kind) const;
  std::vector<LossRecord> losses() const;
  Frame frame() const;

  std::string name_;
  TensorFile file_;
};

}  // namespace ddf

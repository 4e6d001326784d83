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

/// Applies settings to a trained model. Throws an InputError for one that training has fixed. A
/// lattice's model.dimension is not such.
TrainedModel adjusted(TrainedModel model, const Document& overrides);

// The rest is shared with checkpoints, which hold a model that is not finished.

enum class FileKind { kModel, kCheckpoint };

/// Whether a change of this key would change what training produces.
bool shapes_training(const std::string& key);

/// What `asked` gives, and the rest as it is stored.
Config resumed(const Config& stored, const Config& asked);

TensorFile to_tensors(const TrainedModel& model, FileKind kind);
void store_networks(TensorFile& file, const std::string& prefix, const ParameterLayout& layout,
                    std::span<const float> parameters);

/// Takes checked parts out of a file.
class ModelReader {
 public:
  ModelReader(const std::filesystem::path& path, FileKind kind);

  Config config() const;
  /// With the networks of so many intervals.
  TrainedModel model(Config config, int intervals) const;
  std::vector<float> networks(const std::string& prefix, const ParameterLayout& layout) const;

  /// The values are finite. A size of −1 in the shape stands for any.
  bool has(const std::string& name) const { return file_.tensors.contains(name); }
  template <class T>
  const std::vector<T>& tensor(const std::string& name, const std::vector<Index>& shape) const;

  [[noreturn]] void damaged(const std::string& fault) const;

 private:
  const std::string& text(const std::string& key) const;
  int count(const std::string& key) const;
  void check_format(FileKind kind) const;
  Spreads spreads(const std::string& prefix, const std::vector<Index>& shape) const;
  std::vector<LossRecord> losses() const;
  Frame frame() const;
  Climatology climatology(const Config& config) const;

  std::string name_;
  TensorFile file_;
};

}  // namespace ddf

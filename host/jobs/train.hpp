// A training run with its files: the model, the loss log and the checkpoint.
#pragma once

#include <filesystem>

#include "backend/device.hpp"
#include "core/base/error.hpp"
#include "core/ranks.hpp"
#include "host/execution/listeners.hpp"
#include "host/training/checkpoint.hpp"

namespace ddf {

struct TrainingJob {
  std::filesystem::path model;
  bool resume = false;
  double checkpoint_seconds = 15;
  Listeners listeners;
  /// Every rank must run the job, and see its folder.
  const Ranks* ranks = &alone();
};

/// Throws Cancelled, with the checkpoint saved, if it is told to stop. An existing model stays as
/// it was unless the run finishes, and is then kept under its old name.
TrainedModel train_to_file(const Device& device, const Config& config, const TrainingJob& job);

}  // namespace ddf

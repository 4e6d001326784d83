// A training run with its files: the model, the loss log and the checkpoint.
#pragma once

#include <filesystem>
#include <functional>

#include "core/error.hpp"
#include "core/ranks.hpp"
#include "host/training/checkpoint.hpp"

namespace ddf {

struct TrainingStatus {
  LossRecord latest;
  int intervals = 0;
  bool interval_ended = false;
  double seconds_left = 0;
  bool may_take_longer = false;  ///< The patience decides, and `seconds_left` is the least.
};

struct TrainingJob {
  std::filesystem::path model;
  bool resume = false;
  double checkpoint_seconds = 15;
  Warn warn;
  /// Hears of every step.
  std::function<void(const TrainingStatus&)> report;
  /// Asked after every step.
  std::function<bool()> should_stop;
  /// All must run the job, and see its folder.
  const Ranks* ranks = &alone();
};

/// Throws an Error, with the checkpoint saved, if it is told to stop. An existing model stays as it
/// was unless the run finishes.
TrainedModel train_to_file(Backend& backend, const Config& config, const TrainingJob& job);

}  // namespace ddf

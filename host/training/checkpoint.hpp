// The state of a training run between two steps, and its file.
#pragma once

#include <filesystem>

#include "host/training/plan.hpp"
#include "host/training/trained_model.hpp"
#include "optim/patience.hpp"

namespace ddf {

/// Where a fit stands.
struct FitProgress {
  FitId id;
  Index step = 0;
  Patience patience;
  double first_loss = 0;  ///< The loss of the fit's first step, by which divergence is judged.
};

/// All that a run needs to go on exactly as it would have.
struct Checkpoint {
  TrainedModel model;  ///< It has the networks of the finished intervals.
  FitProgress progress;
  std::vector<float> parameters, first_moments, second_moments;
  std::vector<float> frozen;   ///< The network that the fit before left.
  std::vector<float> losses;   ///< Each sample's loss, summed over the window so far.
  std::vector<float> carried;  ///< See Objective::carried. Empty before a fit's first step.
};

/// The state before the first step.
Checkpoint first_checkpoint(Backend& backend, const Config& stated);

void save_checkpoint(const std::filesystem::path& path, const Checkpoint& checkpoint);

/// Keys that the user did not give in `asked` are the checkpoint's. Throws an InputError if it was
/// made with other values for those that were given.
Checkpoint load_checkpoint(const std::filesystem::path& path, const Config& asked);

}  // namespace ddf

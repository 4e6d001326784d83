// The paper's form of the deep filters, in which φ is one ReLU network of all the states.
#pragma once

#include <memory>
#include <vector>

#include "host/methods/deep/shared/filter.hpp"
#include "models/drivers.hpp"

namespace ddf {

struct FreeSettings {
  bool splitting = false;  ///< Deep splitting, rather than the deep BSDE method.
  Scale scale = Scale::kLog;

  PathKind paths = PathKind::kAuxiliary;
  /// Paths start around their sequence's own state, with this share of the signal's deviation. Zero
  /// gives the paper's starts, which have nothing to do with the sequence.
  double spread = 0;
  int lead = 0;       ///< Those starts are drawn so many intervals earlier, and moved by the model.
  double jitter = 0;  ///< The share of the deviation that is then added to them as noise.

  int width = 64;
  int gradient_width = 32;
  int depth = 3;
  int history = 0;    ///< How many of the latest observations a network reads; zero for all.
  bool lstm = false;  ///< It reads them through an LSTM, rather than padded with zeros.
  int memory = 32;
  int gradient_memory = 16;
  int layers = 1;

  Index train_samples = 96;
  int rounds = 0;       ///< How often a proposal is refitted to the network's own posterior.
  Index members = 256;  ///< The size of the EnKF behind a proposal.
  int filter_substeps = 16;
};

void read_keys(Reader& reader, FreeSettings& own);
/// Reads all but the keys of deep/method.cpp. `own` says which of the four methods it is.
void read_free(Reader& reader, const Problem& problem, FreeSettings own, Settings& settings);

/// Whether training leaves each sequence's energy with an unknown constant of its own.
inline bool centres_residuals(const Config& config) {
  return config.settings.train.centred && config.own<FreeSettings>().scale == Scale::kLog;
}

/// These make up the form's Learner.
std::vector<ParameterLayout> free_layouts(const Config& config);
std::unique_ptr<Objective> make_free_objective(FitSetup setup);
std::unique_ptr<Filter> make_free_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

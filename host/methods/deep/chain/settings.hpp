// The chain form of the log filters, in which exp(−φ) is a product of conditional densities, one
// for each state, and so is normalised whatever its weights are. docs/chain.md describes it.
#pragma once

#include <memory>
#include <vector>

#include "host/methods/deep/shared/filter.hpp"

namespace ddf {

struct ChainSettings {
  bool splitting = false;  ///< Deep splitting, rather than the deep BSDE method.

  int predecessors = 12;  ///< The most earlier states that a conditional reads.
  int components = 1;     ///< Each conditional is a mixture of so many normals.
  int width = 16;
  int encoder_width = 64;
  int gradient_width = 16;
  int depth = 2;
  bool lattice = false;  ///< The cells of a ring share the weights.
  int laps = 1;          ///< Training runs on a ring so many times as long as the problem's.

  Index train_samples = 128;
  Index forecast_samples = 1024;  ///< The particles behind the forecast that φ reads.
};

void read_keys(Reader& reader, const Problem& problem, ChainSettings& own);
/// Reads all but the keys of deep/method.cpp. `own` says which of the two methods it is.
void read_chain(Reader& reader, const Problem& problem, ChainSettings own, Settings& settings);

/// The model on the ring that train.laps gives, or as it is if it cannot be lengthened.
TrainedModel on_training_ring(TrainedModel model);

/// These make up the form's Learner.
std::vector<ParameterLayout> chain_layouts(const Config& config);
std::unique_ptr<Objective> make_chain_objective(FitSetup setup);
std::unique_ptr<Filter> make_chain_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf

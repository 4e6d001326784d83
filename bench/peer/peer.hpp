// The same work in LibTorch. No type of its appears here, so that only this folder parses it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "backend/operation.hpp"
#include "core/filter.hpp"
#include "core/sequence.hpp"
#include "host/files/io/safetensors.hpp"
#include "host/training/trained_model.hpp"

namespace ddf::bench::peer {

enum class Form {
  kEager,   ///< A module for each time step, on inputs that hold the padded observations.
  kBatched  ///< Batched products, the observations' part once for each group, and fused Adam.
};

struct Place {
  bool gpu = false;
  int threads = 1;
};

/// Sets LibTorch up for the process, and describes it.
std::string start(Place place);
/// Returns when the device has finished.
void wait(Place place);

/// Weights, pools and one mini-batch, as `OurStep` names them.
struct StepInput {
  TrainedModel model;
  int interval = 0;
  TensorFile arrays;
};

struct LossAndGradient {
  double loss = 0;
  TensorFile gradient;
};

class Step {
 public:
  virtual ~Step() = default;
  /// On the given weights and mini-batch. It must come before any `take`.
  virtual LossAndGradient answer() = 0;
  /// Draws a mini-batch from the pools and updates the weights.
  virtual void take() = 0;
};

// Inputs must outlive what is made from them.

/// For the paper's four filters, on auxiliary paths.
std::unique_ptr<Step> make_recursion_step(const StepInput& input, Form form, Place place);
/// For a mixture filter on a lattice.
std::unique_ptr<Step> make_mixture_step(const StepInput& input, Place place);

/// Gives the estimate at the last time.
using SequenceFilter = std::function<Estimate(const Sequence&)>;

/// With `quad` on a given range, or `i-g`.
SequenceFilter make_deep_filter(const TrainedModel& model, const TensorFile& weights, Place place);
/// `pf`, which resamples at every time, or `enkf`.
SequenceFilter make_ensemble_filter(const Config& config, Place place);
/// Moves so many states across one interval.
std::function<void()> make_paths(const Config& config, Index count, Place place);
/// An operation of the same kind and sizes, or nothing where LibTorch has no counterpart.
std::function<void()> make_twin(const Operation& operation, Place place);
/// Multiplies two squares.
std::function<void()> make_product(Index side, Place place);

}  // namespace ddf::bench::peer

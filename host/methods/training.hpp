#pragma once

#include <memory>
#include <vector>
#include "baselines/method.hpp"
#include "core/ranks.hpp"
#include "models/drivers.hpp"

namespace ddf {

struct Config;
struct FitBuffers;
struct ParameterLayout;
struct Settings;
struct TrainedModel;
class Objective;

/// What the trainer, the model files and the jobs need of a trained method. Whatever the factories
/// are given must outlive what they make.
struct Training {
  /// Sets the quick budget's defaults, which may depend on the encoder that is set already.
  void (*tune)(const Problem& problem, Settings& settings);
  /// All the networks that are trained at once, as they lie in the flat parameters. A model keeps
  /// the first.
  std::vector<ParameterLayout> (*layouts)(const Config& config);
  std::unique_ptr<Objective> (*make_objective)(Backend& backend, const TrainedModel& model,
                                               const FitBuffers& buffers, const Warn& warn,
                                               const Ranks& ranks);
  /// It works in the coordinates of the model's frame.
  std::unique_ptr<Filter> (*make_filter)(Backend& backend, const TrainedModel& model);

  bool recurrent = false;  ///< One network serves all times, rather than one for each interval.
  bool splitting = false;  ///< Each substep has a fit of its own.
  Scale scale = Scale::kLog;
};

/// The refusal that all trained methods have, since they learn from simulations.
Refusal unless_simulable(const Problem& problem);

}  // namespace ddf

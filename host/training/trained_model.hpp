// A trained filter's data, and the functions by which its method trains and runs it.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/filter.hpp"
#include "host/networks/parameters.hpp"
#include "host/settings/config.hpp"
#include "host/simulation/climatology.hpp"
#include "host/training/loss_record.hpp"

namespace ddf {

struct TrainedModel {
  Config config;
  Climatology climatology;
  /// For each interval k, the parameters of φₖ, the energy of the prediction at observation k + 1.
  /// A recurrent method has one network in all.
  std::vector<std::vector<float>> networks;
  std::vector<LossRecord> losses;
  int ranks = 1;  ///< How many processes trained it last.
};

struct FitSetup;
class Objective;

/// What the trainer, the model files and the jobs call in a trained method.
struct Learner {
  /// All the networks that are trained at once, as they lie in the flat parameters. A model keeps
  /// the first.
  std::vector<ParameterLayout> (*layouts)(const Config& config);
  std::unique_ptr<Objective> (*make_objective)(FitSetup setup);
  /// The filter works in the coordinates of the model's frame. The arguments must outlive it.
  std::unique_ptr<Filter> (*make_filter)(Backend& backend, const TrainedModel& model);
};

inline std::vector<ParameterLayout> trained_layouts(const Config& config) {
  return config.settings.learner->layouts(config);
}

inline int networks_kept(const Config& config) {
  return config.settings.is_recurrent() ? 1 : config.problem.time.count;
}

/// The length of the sequences that training simulates, and of the climatology.
inline int trained_times(const Config& config) {
  const int horizon = config.settings.traits.horizon;
  return horizon > 0 ? std::min(horizon, config.problem.time.count) : config.problem.time.count;
}

/// How many of those times one step of a recurrent network's training takes.
inline int window_times(const Config& config) {
  const int window = config.settings.traits.window;
  return window > 0 ? std::min(window, trained_times(config)) : trained_times(config);
}

inline Problem with_time_count(Problem problem, int count) {
  problem.time.count = count;
  return problem;
}

}  // namespace ddf

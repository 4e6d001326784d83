#pragma once

#include <algorithm>
#include <vector>

#include "host/networks/parameters.hpp"
#include "host/settings/config.hpp"
#include "host/simulation/climatology.hpp"
#include "host/training/loss_record.hpp"

namespace ddf {

/// A trained filter.
struct TrainedModel {
  Config config;
  Climatology climatology;
  /// The parameters of φₖ, the energy of the prediction at observation k + 1; or those of the
  /// mixture filter's one network.
  std::vector<std::vector<float>> networks;
  std::vector<LossRecord> losses;
  int ranks = 1;  ///< How many processes trained it last.
};

inline int networks_kept(const Config& config) {
  return config.settings.is_recurrent() ? 1 : config.problem.time.count;
}

/// The length of the sequences that training simulates, and of the climatology.
inline int trained_times(const Config& config) {
  const int horizon = config.settings.is_recurrent() ? config.settings.train.horizon : 0;
  return horizon > 0 ? std::min(horizon, config.problem.time.count) : config.problem.time.count;
}

/// How many of those times a step of a recurrent network takes.
inline int window_times(const Config& config) {
  const int window = config.settings.train.window;
  return window > 0 ? std::min(window, trained_times(config)) : trained_times(config);
}

inline Problem trained_problem(const Config& config) {
  Problem problem = config.problem;
  problem.time.count = trained_times(config);
  return problem;
}

inline std::vector<ParameterLayout> trained_layouts(const Config& config) {
  return config.settings.method->training->layouts(config);
}

}  // namespace ddf

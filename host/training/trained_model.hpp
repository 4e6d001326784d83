#pragma once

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

inline std::vector<ParameterLayout> trained_layouts(const Config& config) {
  return config.settings.method->training->layouts(config);
}

}  // namespace ddf

#pragma once

#include <vector>

#include "host/networks/loss_record.hpp"
#include "host/networks/survey.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// A trained filter.
struct Model {
  Config config;
  Survey survey;
  /// The parameters of φₖ, the energy of the prediction at observation k + 1; or those of the
  /// mixture filter's one network.
  std::vector<std::vector<float>> networks;
  std::vector<LossRecord> losses;
  int ranks = 1;  ///< How many processes trained it last.
};

inline int networks_kept(const Config& config) {
  return config.settings.method == Method::kMixture ? 1 : config.problem.time.count;
}

}  // namespace ddf

// Release 0.1.0 wrote every key that it knew. Those below came later, and have the values at which
// they change nothing. A key that is added to a trained method needs its line here.
#include "host/training/version_one.hpp"

#include <vector>

namespace ddf {

Document version_one_defaults() {
  return parse_toml(R"(
time.scheme = "euler"
train = {loss = "square", laps = 1, analysis = 0, horizon = 0, window = 0}
network = {form = "free", predecessors = 12, encoder_width = 64, smoother = false, members = 0, substeps = 1}
normalizer.forecast_samples = 256
)",
                    "format version 1");
}

std::vector<double> version_one_jumps(const Spreads& observations, int observed) {
  constexpr double kShareOfSpread = 0.6;
  std::vector<double> jumps(observations.sd.end() - observed, observations.sd.end());
  for (double& jump : jumps) jump *= kShareOfSpread;
  return jumps;
}

}  // namespace ddf

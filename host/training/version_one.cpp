// What files of earlier format versions leave unsaid. None of these values may ever change.
//
// Each release wrote every key that it knew. A key that is added to a trained method therefore
// needs a line here, with the value at which it changes nothing.
#include "host/training/model_file.hpp"

namespace ddf {

Document keys_of_older_files(bool is_mixture) {
  // Format version 3 added network.reorder, and version 2 all the others.
  constexpr const char* kMixture = R"(
time.scheme = "euler"
train = {analysis = 0, horizon = 0, window = 0}
network = {smoother = false, members = 0, substeps = 1, reorder = false})";
  constexpr const char* kDeep = R"(
time.scheme = "euler"
train.loss = "square"
network.form = "free")";
  return parse_toml(is_mixture ? kMixture : kDeep, "an older format version");
}

std::vector<double> version_one_jumps(const Spreads& observations, int observed) {
  constexpr double kShareOfSpread = 0.6;
  std::vector<double> jumps(observations.sd.end() - observed, observations.sd.end());
  for (double& jump : jumps) jump *= kShareOfSpread;
  return jumps;
}

}  // namespace ddf

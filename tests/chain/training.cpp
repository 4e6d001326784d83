#include <cmath>

#include "host/training/model_file.hpp"
#include "tests/chain/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("a chain reads back whole, and answers alike in a batch and alone") {
  const Config config = configured("spring-mass-10", tiny_chain());
  const TrainedModel model = trained(config);
  const Scratch folder;
  save_model(folder / "model", model);
  const std::vector<Sequence> sequences = simulated(config, 3);
  const auto together =
      filter_sequences(cpu(), {"model", model}, sequences, {[](const std::string& /*warning*/) {}});
  const Estimate alone =
      filtered({"model", load_model(folder / "model")}, sequences[0]).estimates.back();
  CHECK(std::abs(*alone.log_evidence - *together[0].back().log_evidence) < 1e-3);
  CHECK(std::abs(alone.mean[9] - together[0].back().mean[9]) < 1e-3);
}

TEST_CASE("draws that blow up the integrator or leave the domain do not end a training run") {
  // Gaussian tails reach below zero, where the root has no value and the drift runs away.
  const std::string toml = R"t(
model = {dimension = 6, drift = "2 - x[i]^4 + 0.1 * x[i-1]", diffusion = "0.5 * sqrt(x[i])"}
observation = {every = 1, function = "x[i]", variance = 4}
prior = {mean = 1, variance = 0.01})t";
  for (const char* method : {"method=logbsdef", "method=logdsf"}) {
    // At this rate the conditionals are wild after a few steps.
    const TrainedModel model = trained(
        chain_of(toml, tiny_chain({method, "time.count=4", "train = {steps=20, rate=0.3}"})));
    REQUIRE(model.networks.size() == 4);
    for (const LossRecord& record : model.losses) CHECK(std::isfinite(record.loss));
  }
}

}  // namespace
}  // namespace ddf::test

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

TEST_CASE("a ring trains on several laps of itself, unless that would be another model") {
  const auto weights = [](const std::string& model, int laps, const std::string& prior = "0") {
    const std::string toml = "model = {diffusion = 1, " + model +
                             "}\nprior = {variance = 1, mean = " + prior +
                             "}\nobservation = {every = 2, function = 'x[i]', variance = 1}";
    return trained(chain_of(toml, tiny_chain({"train.laps=" + std::to_string(laps)}))).networks;
  };
  const std::string local = "dimension = 6, drift = 'x[i-1] - x[i]^3'";
  CHECK(weights(local, 3) != weights(local, 1));
  CHECK(weights(local, 3, "[0, 0, 0, 0, 0, 0]") == weights(local, 1));
  const std::string coupled = "dimension = 6, drift = 'x[i-1] + (i > 5) - x[i]^3'";
  CHECK(weights(coupled, 3) == weights(coupled, 1));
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

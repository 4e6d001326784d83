// Short training runs on users' models, against exact filters.
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

/// The filter's KL divergence from the reference, as a share of that of ignoring the data.
double share_of_divergence(const Config& config) {
  const Evaluation evaluation = evaluated(config, {{"deep", trained(config)}});
  return overall(evaluation, "deep", "KLD") / overall(evaluation, "prior", "KLD");
}

TEST_CASE("coupled noise is learnt") {
  // Only the noise that the states share lets x1 tell of x2.
  for (const std::string paths : {"signal", "auxiliary"}) {
    const Config config = with_model(
        "model = {drift = ['-x1', '-x2'], diffusion = [[2, 0], [1.8, 0.9]]}\nobservation.function "
        "= 'x1'",
        {"time = {count = 2, step = 0.2}", "train = {steps = 400, substeps = 8}",
         "train.paths=" + paths, "evaluate.sequences=50"});
    CHECK_MESSAGE(share_of_divergence(config) < 0.01, paths);
  }
}

TEST_CASE("so are multiplicative noise and a likelihood of counts") {
  const Config config =
      written(R"toml(
model = {drift = "-x", diffusion = "sqrt(1 + x^2 / 2)"}
prior = {mean = 0, variance = 0.5}
observation = {log_likelihood = "y * x - 2 * exp(x) + y * log(2) - lgamma(y + 1)", draw = "poisson(2 * exp(x))"}
)toml",
              {"time.count=3", "train = {steps = 400, substeps = 8}", "evaluate.sequences=50"});
  CHECK(share_of_divergence(config) < 0.05);
}

}  // namespace
}  // namespace ddf::test

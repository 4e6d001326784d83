// The sweep against quadrature of the density that it is meant to draw from. The networks are
// random, so that the conditionals are far from Gaussian and lean on their predecessors.
#include <cmath>

#include "core/base/normal.hpp"
#include "host/training/model_file.hpp"
#include "tests/chain/support.hpp"

namespace ddf::test {
namespace {

constexpr const char* kThreeStates = R"(
model.states = ["a", "b", "c"]
model.drift = ["b - a", "c - b - a", "a * b - c"]
model.diffusion = [1, 1, 1]
prior = {mean = 0, variance = 1}
)";

TrainedModel shaken(TrainedModel model, double by) {
  const ParameterLayout layout = trained_layouts(model.config).front();
  for (const ParameterBlock& block : layout.blocks) {
    for (const Index at : block.positions())
      model.networks[0][at] += static_cast<float>(by * block.bound * normal_at({}, at, 0));
  }
  return model;
}

struct Integrals {
  double mass = 0;
  std::vector<double> means = std::vector<double>(3), squares = means;
};

Integrals by_quadrature(Filter& filter) {
  constexpr int kNodes = 56;
  constexpr double kSpacing = 0.25;
  std::vector<double> points;
  for (int node = 0; node < kNodes * kNodes * kNodes; ++node) {
    for (const int digit : {node % kNodes, node / kNodes % kNodes, node / kNodes / kNodes})
      points.push_back(kSpacing * (digit - kNodes / 2.0));
  }
  const std::vector<double> log_densities = filter.log_density(points);
  Integrals sums;
  for (std::size_t at = 0; at < points.size(); ++at) {
    const double mass = std::exp(log_densities[at / 3]) * std::pow(kSpacing, 3);
    sums.mass += mass / 3;
    sums.means[at % 3] += mass * points[at];
    sums.squares[at % 3] += mass * points[at] * points[at];
  }
  return sums;
}

void check_sweep(const std::string& sensors, const std::vector<double>& observations) {
  INFO(sensors);
  const Config config = chain_of(
      kThreeStates + sensors, tiny_chain({"time.count=1", "network.components=2",
                                          "normalizer = {samples=60000, forecast_samples=512}"}));
  const Estimator estimator("model", shaken(trained(config), 0.7));
  const auto backend = cpu().make_backend(2);
  const std::unique_ptr<Filter> filter = estimator.make_filter(*backend);
  filter->restart({});
  const Estimate estimate = filter->assimilate(0.1, observations).front();
  const Integrals exact = by_quadrature(*filter);
  CHECK(std::abs(exact.mass - 1) < 0.02);

  constexpr Index kDraws = 4000;
  const std::vector<double> draws = filter->sample(kDraws);
  const std::vector<double> marginals = filter->sample_marginals(kDraws);
  for (int i = 0; i < 3; ++i) {
    const double mean = exact.means[i] / exact.mass;
    const double sd = std::sqrt(exact.squares[i] / exact.mass - mean * mean);
    CHECK(std::abs(estimate.mean[i] - mean) < 0.03 * sd);
    CHECK(std::abs(estimate.sd[i] - sd) < 0.03 * sd);
    for (const std::vector<double>* own : {&draws, &marginals}) {
      double sum = 0;
      for (Index k = 0; k < kDraws; ++k) sum += (*own)[3 * k + i];
      CHECK(std::abs(sum / kDraws - mean) < 0.08 * sd);
    }
  }
}

TEST_CASE("a sweep gives the constant, the moments and draws, whatever the sensors are") {
  check_sweep(R"(observation = {function = ["2 * b + 1", "b", "c"], variance = [1, 2, 0.5]})",
              {2, 0.2, -1});
  check_sweep(R"t(observation = {function = ["a * c", "sin(b)"], variance = 0.5})t", {0.7, 0.4});
  check_sweep(R"(observation = {function = ["a", "c"], covariance = [[1, 0.7], [0.7, 1]]})",
              {1, -0.5});
  check_sweep(R"(observation = {function = ["c"], variance = "0.5 + a^2"})", {1.5});
  check_sweep(R"t([observation]
names = ["n"]
log_likelihood = ["n * (a - c) / 2 - exp((a - c) / 2) - lgamma(n + 1)"]
draw = ["poisson(exp((a - c) / 2))"])t",
              {3});
}

TEST_CASE("the first sites of a long ring do not rest on one ancestor") {
  const TrainedModel model =
      shaken(trained(configured("lorenz96-20", tiny_chain({"time.count=1"}))), 1);
  const auto at_seed = [&](const char* seed) {
    const Estimator estimator(
        "model",
        adjusted(model, parse_overrides({"model.dimension=2000", "normalizer.samples=512", seed})));
    return filtered(estimator, {"0", {0.1}, std::vector<double>(500, 11)}).estimates.front();
  };
  const Estimate one = at_seed("seed=1");
  const Estimate other = at_seed("seed=2");
  CHECK(one.mean != other.mean);
  for (const int i : {3, 7, 11, 1995, 1999}) {
    CHECK(std::abs(one.mean[i] - other.mean[i]) < 0.5 * one.sd[i]);
    CHECK(std::abs(one.sd[i] / one.sd[999] - 1) < 0.4);
  }
}

TEST_CASE("a likelihood that no particle meets is warned of") {
  const Config config = chain_of(
      kThreeStates + std::string(R"(observation = {function = ["a * c"], variance = 1e-8})"),
      tiny_chain());
  CHECK(contains(filtered({"model", trained(config)}, {"0", {0.1}, {0.5}}).warnings, "collapsed"));
}

}  // namespace
}  // namespace ddf::test

// The particle and the learned smoother, on long and nonlinear sequences.
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

TEST_CASE("particles do not collapse on 1,000 rows") {
  const Config config =
      written(kRelaxing, {"time.count=1000", "time.scheme=rk4", "time.substeps=1"});
  const Sequence data = simulated(config).front();
  const SmoothedOne found = smoothed(classical(config, "pf:particles=1000"), data, {.draws = 200});
  const ScalarSmoother right(data);
  CHECK(found.warnings == "");
  CHECK(distance(found.rows, right.rows) < 0.07);
  CHECK(found.covariance(0, 0) ==
        doctest::Approx(std::pow(right.rows[0].sd[0], 2)).scale(0).epsilon(0.35));
}

TEST_CASE("particles agree with the grid where the drift bends and the noise follows the state") {
  constexpr const char* kBent = R"t(
model = {states = ["x"], drift = ["x - x^3"], diffusion = ["0.8 + 0.3 * tanh(x)"]}
prior = {mean = 0, variance = 1}
observation = {function = ["x^2 + x"], variance = 0.5}
time = {step = 0.2, count = 60})t";
  const Config config = written(kBent);
  const Sequence data = simulated(config).front();
  const Estimator grid = classical(config, "grid");
  const std::vector<Estimate> right = smoothed(grid, data).rows;
  // The sensor leaves two modes, so some rows rest on as few as the 200 particles that the smoother
  // keeps. Those give a mean the variance 1/200, and a deviation 1/400. A bias would not average
  // out.
  constexpr int kRuns = 4;
  const double of_one_run = std::sqrt((1.0 / 200 + 1.0 / 400) / 2);
  std::vector<Estimate> average(right.size(), {{0}, {0}});
  for (int seed = 0; seed < kRuns; ++seed) {
    const Config seeded = written(kBent, {fmt::format("seed={}", seed)});
    const std::vector<Estimate> found = smoothed(classical(seeded, "pf"), data).rows;
    for (std::size_t k = 0; k < right.size(); ++k) {
      average[k].mean[0] += found.at(k).mean[0] / kRuns;
      average[k].sd[0] += found.at(k).sd[0] / kRuns;
    }
  }
  CHECK(distance(average, right) < of_one_run / std::sqrt(kRuns));
  CHECK(distance(filtered(grid, data).estimates, right) > 0.3);
}

TEST_CASE("without a density the particles choose a lag, for states and for trajectories") {
  const Config config = written(R"t(
model = {states = ["x", "last"], map = ["0.7 * x", "x"], noise = [[1], [0]]}
prior = {mean = 0, variance = 1}
observation = {function = ["last"], variance = 0.5}
time = {step = 1, count = 300})t");
  const Sequence data = simulated(config).front();
  const SmoothedOne right = smoothed(classical(config, "kf"), data, {.draws = 4000});
  for (const char* variant : {"pf:particles=4000", "pf:particles=4000,lag=6"}) {
    const SmoothedOne found = smoothed(classical(config, variant), data, {.draws = 2000});
    CHECK(found.warnings == "");
    CHECK(distance(found.rows, right.rows) < 0.1);
    for (const std::size_t k : {0, 100}) {
      CHECK(std::abs(found.covariance(k, k + 1) - right.covariance(k, k + 1)) <
            0.25 * right.rows[k].sd[0] * right.rows[k + 1].sd[0]);
    }
  }
}

TEST_CASE("the last row of a model without noise informs its first as much") {
  const Config config = with_model("model = {drift = 0, diffusion = 0}\ntime.count = 400");
  const Sequence data = simulated(config).front();
  ScalarKalman whole;
  for (const double value : data.observations) whole.observe(value, 1);
  const std::vector<Estimate> right(400, {{whole.mean}, {std::sqrt(whole.variance)}});
  CHECK(distance(smoothed(classical(config, "pf"), data).rows, right) < 0.1);
}

TEST_CASE("the particle smoother goes back through tempered rows") {
  const Config config = written(kRelaxing);
  Sequence data = simulated(config).front();
  data.observations[14] += 14;
  const Estimator particles = classical(config, "pf");
  const SmoothedOne found = smoothed(particles, data);
  CHECK(distance(found.rows, ScalarSmoother(data).rows) < 0.08);
  CHECK(distance(smoothed(particles, data, {.most_bytes = 0}).rows, found.rows) == 0);
}

TEST_CASE("particles track Lorenz's model without noise, as well as the published 0.27") {
  const Config config = written(R"t(
model = {drift = ["10 * (x2 - x1)", "x1 * (28 - x3) - x2", "x1 * x2 - 8 / 3 * x3"], diffusion = 0}
prior = {mean = [1.509, -1.531, 25.46], variance = 2}
observation.variance = 2
time = {step = 0.25, count = 1000, scheme = "rk4", substeps = 25, exact = true}
)t");
  for (const auto& [variant, most] : Tolerances{{"pf", 0.29}, {"pf:particles=4000", 0.3}}) {
    const Estimator estimator = classical(config, variant);
    double error = 0;
    for (const Sequence& data : simulated(config, 3)) {
      const std::vector<Estimate> found = filtered(estimator, data).estimates;
      for (std::size_t k = 64; k < found.size(); ++k) {
        const auto miss = [&](int i) { return found[k].mean[i] - data.states[3 * k + i]; };
        error += std::hypot(miss(0), miss(1), miss(2)) / std::numbers::sqrt3 / (3 * 936);
      }
    }
    CHECK(error < most);
  }
}

TEST_CASE("the learned smoother is near the exact one, across a gap and in other units") {
  const Config config = written(R"t(
method = "mixture"
model = {drift = ["u - (x - 5e4) / 100"], diffusion = [10], states = ["x"]}
inputs = {names = ["u"], draw = ["normal()"]}
prior = {mean = 5e4, variance = 1e4}
observation = {names = ["y"], variance = 5e3}
time = {step = 25, count = 12}
network.components = 1
train = {steps = 3000, missing = 0.2})t");
  const Estimator learned("", trained(config));
  Sequence data = simulated(config).front();
  data.inputs[5] = data.inputs[4];
  for (std::vector<double>* column : {&data.times, &data.observations, &data.inputs})
    column->erase(column->begin() + 5);
  const Estimator exact = classical(config, "kf");
  const SmoothedOne right = smoothed(exact, data, {.draws = 4000});
  const std::array levels{0.5};
  const SmoothedOne found = smoothed(learned, data, {levels});
  CHECK(distance(found.rows, right.rows) < 0.08);
  CHECK(distance(filtered(exact, data).estimates, right.rows) > 0.25);
  CHECK(std::abs(found.rows[3].quantiles.at(0) - right.rows[3].mean[0]) <
        0.2 * right.rows[3].sd[0]);
  CHECK(distance(smoothed(learned, data, {.most_bytes = 0}).rows, found.rows) == 0);
  const SmoothedOne drawn = smoothed(learned, data, {.draws = 4000});
  for (const std::size_t k : {0, 4, 9}) {
    CHECK(std::abs(drawn.covariance(k, k + 1) - right.covariance(k, k + 1)) <
          0.15 * right.rows[k].sd[0] * right.rows[k + 1].sd[0]);
  }
}

}  // namespace
}  // namespace ddf::test

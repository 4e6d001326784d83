// The mixture filter with a guide, and on long sequences.
#include <cmath>

#include "core/base/layout.hpp"
#include "host/methods/mixture/settings.hpp"
#include "host/training/model_file.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

/// A network that has not moved from its start adds almost nothing to its guide.
TrainedModel untrained(const std::string& preset, const Assignments& more) {
  Assignments all{"method=mixture", "train = {steps=1, rate=1e-9, batch=2, pool=2, horizon=150}",
                  "network = {width=4, depth=1}"};
  append(all, more);
  return trained(configured(preset, all));
}

TEST_CASE("on a linear model without noise a guide alone is close to the Kalman filter") {
  const Config config = written(R"t(
method = "mixture"
model = {states = ["a", "b"], map = ["0.9 * a + 0.4 * b + 50", "0.9 * b - 0.4 * a + 200"]}
prior = {mean = [500, 0], variance = [4, 1]}
observation = {function = ["a"], variance = 4}
time = {step = 1, count = 6}
train = {steps = 1, rate = 1e-9, batch = 2, pool = 2}
network = {members = 256, width = 4})t");
  const Sequence data = rows_of(config, "t,y1\n1,502\n2,499\n3,\n5,503\n6,500\n");
  const Estimator guided("", trained(config));
  const std::vector<Estimate> exact = filtered(classical(config, "kf"), data).estimates;
  // Five inflations by 2 % widen it by up to a tenth.
  CHECK(distance(filtered(guided, data).estimates, exact) < 0.1);
  // So its smoother starts from the filter, across the gap too.
  CHECK(distance(smoothed(guided, data).rows, exact) < 0.1);
}

TEST_CASE("a guided filter tracks a chaotic ring, alike in any batch and from a snapshot") {
  const Estimator guided("", untrained("lorenz96-sakov", {"time.count=120"}));
  const std::vector<Sequence> data = simulated(guided.config(), 17);
  const auto together =
      filter_sequences(cpu(), guided, data, {[](const std::string& /*warning*/) {}});
  double square = 0;
  for (std::size_t i = 0; i < 40; ++i)
    square += std::pow(together[3].back().mean[i] - data[3].states[119 * 40UL + i], 2) / 40;
  CHECK(std::sqrt(square) < 0.35);

  const auto backend = cpu().make_backend(1);
  const auto filter = guided.make_filter(*backend);
  const auto take = [&](std::size_t k, std::size_t of) {
    return filter
        ->assimilate(data[3].times[k], std::span(data[of].observations).subspan(40 * k, 40))
        .front();
  };
  filter->restart({});
  for (std::size_t k = 0; k < 20; ++k) take(k, 3);
  const Snapshot saved = filter->snapshot();
  for (std::size_t k = 20; k < 23; ++k) take(k, 4);
  filter->restore(saved);
  CHECK(distance({take(20, 3)}, {together[3][20]}) < 1e-3);
}

TEST_CASE("a guided filter says when it has lost the state") {
  const Estimator guided("", untrained("lorenz96-sakov", {"time.count=150"}));
  const Config other = with_overrides(guided.config(), parse_overrides({"parameters.forcing=11"}));
  CHECK(contains(filtered(guided, simulated(other).front()).warnings, "lost the state"));
  CHECK_FALSE(
      contains(filtered(guided, simulated(guided.config()).front()).warnings, "lost the state"));
}

TEST_CASE("a long time.count alone gives a user's ring windows and a guide") {
  const char* ring = R"t(
method = "mixture"
model = {dimension = 12, drift = "x[i] - x[i]^3 + x[i-1] - 2 * x[i] + x[i+1]", diffusion = 0.5}
time.count = 100000)t";
  const Config config = with_model(ring);
  CHECK(config.own<MixtureSettings>().members > 0);
  CHECK(window_times(config) < trained_times(config));
  CHECK(trained_times(config) < 1000);
  check_refusal([&] { with_model(ring, {"network.members=8", "observation.function='x[i]^2'"}); },
                "linear sensors");
}

TEST_CASE("training in windows carries what earlier windows saw") {
  // One observation says little of this slow state, so two of them cannot do.
  const Config config = written(R"t(
method = "mixture"
model = {states = ["x"], map = ["0.995 * x"], noise = [0.1]}
prior = {mean = 0, variance = 1}
observation.variance = 1
time = {step = 1, count = 64}
train = {window = 2, steps = 1500, batch = 64, pool = 1024, refresh = 512, missing = 0}
network = {components = 1, width = 16, depth = 1, smoother = false})t");
  const Sequence data = simulated(config).front();
  CHECK(distance(filtered({"", trained(config)}, data).estimates,
                 filtered(classical(config, "kf"), data).estimates) < 0.25);
}

}  // namespace
}  // namespace ddf::test

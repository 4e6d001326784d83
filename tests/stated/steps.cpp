// Schemes, and the choice of their steps.
#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <utility>
#include <vector>
#include "core/base/statistics.hpp"
#include "host/jobs/describe.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

Config relaxing(double rate, const Assignments& more = {}) {
  return with_model(
      fmt::format("model = {{drift = '-{0} * x', diffusion = 'sqrt(2 * {0})'}}\ntime.step = 1",
                  rate),
      more);
}

TEST_CASE("each scheme converges at its order") {
  const Config config = with_model("model = {drift = 'x * cos(t)', diffusion = 0}\ntime.step = 1");
  const auto error = [&](TimeScheme scheme, int substeps) {
    return std::abs(Transition(config.problem, {scheme, substeps})
                        .flow(InputPath(config.problem), 0, 1, {1})
                        .front() -
                    std::exp(std::sin(1.0)));
  };
  using enum TimeScheme;
  for (const auto& [scheme, order] : {std::pair{kEuler, 1},
                                      {kMidpoint, 2},
                                      {kExponential, 2},
                                      {kRungeKutta, 4},
                                      {kStochasticRungeKutta, 4}}) {
    INFO(order);
    CHECK(std::abs(std::log2(error(scheme, 16) / error(scheme, 32)) - order) < 0.3);
  }
}

/// E x² at the end of a part that starts at zero, by quadrature over each substep from the last.
double mean_square(const Transition& transition, const Subinterval& part) {
  constexpr int kHalf = 1200;
  constexpr double kSpacing = 1.0 / 128;
  constexpr double kNodeSpacing = 0.6;
  const std::vector<double> uniforms =
      transition.uniforms(InputPath(transition.problem()), part, 0);
  std::vector<double> values;
  for (int i = -kHalf; i <= kHalf; ++i) values.push_back(std::pow(i * kSpacing, 2));
  for (int n = 0; n < part.count; ++n) {
    const std::vector<double> later = std::exchange(values, std::vector<double>(values.size()));
    for (int node = -9; node <= 9; ++node) {
      const double z = node * kNodeSpacing;
      const double weight = kNodeSpacing * std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
      const std::vector<double> increment{z * std::sqrt(part.step)};
      for (int i = -kHalf; i <= kHalf; ++i) {
        const double next = transition.substep(part, uniforms, {i * kSpacing}, increment).front();
        const double place = std::clamp(next / kSpacing + kHalf, 0.0, 2 * kHalf - 1.0);
        const auto below = static_cast<std::size_t>(place);
        values[i + kHalf] +=
            weight * std::lerp(later[below], later[below + 1], place - std::floor(place));
      }
    }
  }
  return values[kHalf];
}

// With the drift tanh x the law is an even mixture of N(t, t) and N(−t, t) (Beneš 1981).
TEST_CASE("srk4 has weak order two on a curved drift, with one draw a step") {
  const Config config = with_model("model = {drift = 'tanh(x)', diffusion = 1}\ntime.step = 1");
  const auto error = [&](int substeps) {
    const Transition transition(config.problem, {TimeScheme::kStochasticRungeKutta, substeps});
    REQUIRE(transition.program().channels == 1);
    const Subinterval part = transition.across(InputPath(config.problem), 0, 1, {}).front();
    return std::abs(mean_square(transition, part) - 2);
  };
  const double fine = error(8);
  CHECK(fine < 0.005);
  CHECK(std::abs(std::log2(error(4) / fine) - 2) < 0.3);
}

TEST_CASE("every filter takes srk4, which is rk4 where the noise follows the state") {
  const Config config = relaxing(1, {"time.scheme=srk4", "time.substeps=8"});
  const Sequence rows{"0", {1, 2}, {-1, 1.5}};
  check_methods(config, rows, answer_of(config, "kf", rows),
                {{"ekf", 0.002}, {"ukf", 0.002}, {"enkf", 0.04}, {"pf", 0.04}});
  const Config growing =
      with_model("model = {drift = '-x', diffusion = 'sqrt(1 + x^2)'}\ntime.substeps = 8");
  const auto mean_by = [&](const std::string& scheme) {
    return answer_of(growing, "pf:particles=100,time.scheme=" + scheme, {"0", {0.1}, {1}}).mean;
  };
  CHECK(mean_by("srk4") == mean_by("rk4"));
}

TEST_CASE("samples take few steps on a smooth model, and Euler's where probes could be misled") {
  const auto steps_for = [](const std::string& model) {
    return classical(with_model("model = " + model), "pf").integration().stepping;
  };
  const Stepping smooth = steps_for("{drift = 'sin(x) - x^3 / 4', diffusion = 1}");
  CHECK(smooth.scheme == TimeScheme::kStochasticRungeKutta);
  CHECK(smooth.substeps <= 4);
  CHECK(classical(configured("bistable"), "ekf").integration().stepping.substeps <= 4);
  CHECK(classical(configured("bistable"), "ekf:order=1").integration().stepping.scheme ==
        TimeScheme::kEuler);
  for (const char* model : {"{drift = '-x + exp(-(100 * (t - 7))^2)', diffusion = 1}",
                            "{drift = '-x + log(x + 20)', diffusion = 1}",
                            "{drift = '-x - 0.1 * sign(x - 2)', diffusion = 1}",
                            "{drift = '-x', diffusion = '1 + 0.1 * cos(x)'}"}) {
    INFO(std::string(model));
    CHECK(steps_for(model) == Stepping{TimeScheme::kEuler, 64});
  }
}

TEST_CASE("few steps are refined when a gap in the data lets the density spread") {
  const Config config = written(R"t(
    model = {drift = "-x^3", diffusion = 3}
    prior = {mean = 0, variance = 1e-4}
    observation.variance = 0.01
    time.step = 0.1)t");
  Sequence rows{"0"};
  for (int k = 1; k <= 14; ++k) {
    rows.times.push_back(0.1 * k);
    rows.observations.push_back(k <= 5 ? 0 : kMissing);
  }
  check_methods(config, rows, answer_of(config, "grid", rows), {{"pf:particles=5e4", 0.02}});
}

TEST_CASE("the states of a batch end where each would alone, under every scheme") {
  const Config config = with_model(R"t(
    model = {drift = ["x2 * cos(t)", "-tanh(x1) - x2 / 2"], diffusion = [0.3, "1 + x1^2 / 9"]})t");
  const InputPath path(config.problem);
  using enum TimeScheme;
  for (const TimeScheme scheme : {kEuler, kRungeKutta, kStochasticRungeKutta, kExponential}) {
    const Transition steps(config.problem, {scheme, 7});
    StateBatch together;
    for (int k = 0; k < kBatchLanes; ++k) together[k] = {0.2 * k, 1 - 0.3 * k};
    StateBatch alone = together;
    const Subinterval part = steps.across(path, 0, config.problem.time.step, alone.front()).front();
    steps.advance(path, part, together, {SampleNoise{{}, 5, 2}});
    for (int k = 0; k < kBatchLanes; ++k)
      steps.advance(path, part, alone[k], {SampleNoise{{}, 5 + k, 2}});
    CHECK(together == alone);
    CHECK(together[0][1] != 1);
  }
}

/// Of one Euler step, on a ring where these sites stand at one and the rest at zero.
double lasting_error(int sites, int every) {
  const Config config = with_model(fmt::format(
      "model = {{dimension = {}, drift = '-x[i]^3 + 0.01 * x[i-1]', diffusion = 0.01}}", sites));
  REQUIRE(config.problem.traits().ring_period > 0);
  std::vector<double> mean(sites);
  for (int i = 5; i < sites; i += every) mean[i] = 1;
  const InputPath path(config.problem);
  return StepProbe({config.problem, path, 0, 0.1, mean, std::vector<double>(sites, 0.01)})
      .error({TimeScheme::kEuler, 1})
      .lasting;
}

// Integrated Brownian motion has the variance t³ / 3.
TEST_CASE("the estimated error of integrated noise is the error that a scheme makes") {
  const Config config = written(R"t(
    model = {drift = ["x2", 0], diffusion = [0, 1]}
    prior = {mean = 0, variance = 0}
    observation.variance = 1
    time.step = 1)t");
  const InputPath path(config.problem);
  const StepProbe probe({config.problem, path, 0, 1, {0, 0}, {0, 0}});
  for (const char* name : {"rk4", "srk4"}) {
    const Estimator filter = classical(config, fmt::format("ekf:substeps=4,time.scheme={}", name));
    const double sd = filtered(filter, {"0", {1}, {kMissing, kMissing}}).estimates.back().sd[0];
    const double made = std::abs(sd * std::numbers::sqrt3 - 1);
    CHECK(std::abs(probe.error(filter.integration().stepping).lasting / made - 1) < 0.02);
  }
}

TEST_CASE("a long ring's error is that of a short one, and a single pulse counts half") {
  const double brief = lasting_error(24, 24);
  CHECK(brief > 1);
  CHECK(std::abs(lasting_error(1200, 24) / brief - 1) < 0.01);
  CHECK(std::abs(lasting_error(1200, 1200) / brief - 0.5) < 0.01);
}

TEST_CASE("a stiff mode is right in few steps, in every filter and in simulating") {
  const Sequence rows{"0", {1, 2}, {-1, 1.5}};
  const Answer right{0.75, std::sqrt(0.5), -std::log(4 * std::numbers::pi) - 3.25 / 4};
  for (const double rate : {100.0, 1e6}) {
    INFO(rate);
    const Config config = relaxing(rate);
    check_methods(
        config, rows, right,
        {{"kf", 1e-9}, {"ekf", 0.01}, {"ukf", 0.01}, {"grid", 0.01}, {"enkf", 0.04}, {"pf", 0.04}});
    CHECK(classical(config, "pf").integration().stepping.substeps <= 8);
    CHECK(contains(describe(config), "scheme = \"exponential\""));
    std::vector<double> squares;
    for (const Sequence& sequence : simulated(config, 4000))
      squares.push_back(std::pow(sequence.states.back(), 2));
    CHECK(std::abs(mean_of(squares) - 1) < 0.08);
  }
}

TEST_CASE("a fast mode that drives a slow nonlinear one is followed") {
  const Config config = written(R"t(
    model = {drift = ["x2 - x1^3", "400 * (sin(x1) - x2)"], diffusion = [0.3, 10]}
    prior = {mean = [1, 0], variance = 0.1}
    observation = {function = "x1", variance = 0.1}
    time = {step = 0.5, count = 4})t");
  const Sequence rows = simulated(config).front();
  check_methods(config, rows, answer_of(config, "enkf:substeps=8192", rows), {{"enkf", 0.06}});
  CHECK(classical(config, "enkf").integration().stepping.substeps <= 256);
}

TEST_CASE("the steps are refined where the data lead into a stiffer region") {
  const Config config = written(R"t(
    model = {drift = "-u * x", diffusion = "sqrt(2 * u)"}
    inputs.names = ["u"]
    prior = {mean = 0, variance = 1}
    observation.variance = 1
    time.step = 1)t");
  const Sequence rows = rows_of(config, "t,u,y1\n1,1,0\n2,1,0\n3,1,0\n4,1,1\n5,300,0\n6,300,1\n");
  check_methods(config, rows, answer_of(config, "kf", rows),
                {{"ekf", 0.01}, {"ukf", 0.01}, {"enkf", 0.04}, {"pf", 0.04}});
}

TEST_CASE("steps that the user set are obeyed, with a warning if they are coarse") {
  const Sequence rows{"0", {1}, {kMissing}};
  const Filtered coarse = filtered(classical(relaxing(100), "ekf:substeps=100,order=1"), rows);
  CHECK(coarse.estimates.back().sd.front() == doctest::Approx(std::sqrt(2.0)));
  CHECK(contains(coarse.warnings, "100 substeps of euler are too coarse"));
  CHECK(filtered(classical(relaxing(100), "pf:substeps=2000"), rows).warnings == "");
  std::string warning;
  truth_for(relaxing(100, {"time.substeps=64"}), Audience::kUser,
            [&](const std::string& text) { warning = text; });
  CHECK(contains(warning, "too coarse"));
}

}  // namespace

}  // namespace ddf::test

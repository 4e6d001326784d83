// Discrete time and resets.
#include <cmath>
#include <string>
#include <utility>
#include <vector>
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

constexpr Tolerances kOnLinearMaps{
    {"kf", 1e-10}, {"ekf", 1e-10}, {"ukf", 1e-10}, {"enkf", 0.04}, {"pf:particles=4e4", 0.04}};

TEST_CASE("an autoregression is exact however its noise is written, over substeps and gaps") {
  const Sequence rows{"0", {1, 2, 5}, {0.3, -0.8, 1.1}};
  ScalarKalman kalman;
  for (int step = 0, row = 0; step < 10; ++step) {
    kalman.step(0.8, step / 2.0 / 10, 0.25);
    if (step + 1 == 2 * rows.times[row]) kalman.observe(rows.observations[row++], 1);
  }
  for (const char* model : {"map = '0.8 * x + t / 10', noise = 0.5",
                            "map = '0.8 * x + t / 10 + 0.3 * normal() + 0.4 * normal()'"}) {
    INFO(std::string(model));
    const Config config =
        with_model(std::string("time = {step = 1, substeps = 2}\nmodel = {") + model + "}");
    check_methods(config, rows, kalman.answer(), kOnLinearMaps);
    check_methods(config, rows, kalman.answer(), {{"grid", 1e-4}});
    check_refusal([&] { filtered(classical(config, "kf"), {"0", {1.2}, {0}}); },
                  "2.4 steps of the map");
  }
}

TEST_CASE("a definition's draw is one number throughout a substep") {
  const Config config =
      with_model("model.map = ['z', '2 * z', 'normal()']\ndefinitions.z = 'normal()'");
  const std::vector<double> states = simulated(config).front().states;
  CHECK(states[1] == 2 * states[0]);
  CHECK(states[2] != states[0]);
  CHECK(states[3] != states[0]);
}

TEST_CASE("an accumulator is reported, and then starts again from zero") {
  const Sequence rows{"0", {1, 2, 4}, {2.5, kMissing, 5}};
  ScalarKalman kalman{0, 0};
  for (const auto& [gap, value] : {std::pair{1, 2.5}, {2, 5}}) {
    kalman.step(0, 2.0 * gap, gap);
    kalman.observe(value, 1);
  }
  for (const char* model : {"drift = 2, diffusion = 1", "map = 'n + 2', noise = 1"}) {
    INFO(std::string(model));
    const Config config =
        written(std::string("prior = {mean = 0, variance = 0}\nobservation.variance = 1\ntime.step "
                            "= 1\nmodel = {states = ['n'], reset = ['n'], ") +
                model + "}");
    check_methods(config, rows, kalman.answer(), kOnLinearMaps);
    check_methods(config, rows, kalman.answer(), {{"grid", 2e-3}});
    CHECK(std::abs(simulated(config).front().states.back() - 2) < 5);
    CHECK(filtered(classical(config, "prior"), rows).estimates.back().mean.front() ==
          doctest::Approx(4));
    CHECK(answer_of(config, "latest", rows).mean == doctest::Approx(kalman.mean));
  }
}

TEST_CASE("a method that cannot take a model names those that can") {
  const Config counts = with_model("model.map = 'poisson(1 + abs(x))'");
  for (const char* method : {"kf", "ekf", "grid"}) {
    check_refusal([&] { classical(counts, method); },
                  "these methods can take it: enkf, etkf, letkf, pf, mixture");
  }
  check_refusal([&] { trained(counts); },
                "logbsdef needs a drift and a diffusion, and cannot take model.map");
  check_refusal([] { with_model("model = {drift = 'normal()', diffusion = 1}"); }, "may be random");
}

}  // namespace

}  // namespace ddf::test

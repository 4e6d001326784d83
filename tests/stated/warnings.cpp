// Data that a model cannot explain, and particles that have one ancestor.
#include <array>
#include <string>
#include <vector>

#include "baselines/ensemble/point_sets.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("every filter warns of an outlier with its row, its value and its distance") {
  const Config config = with_model("model = {drift = 0, diffusion = 0.1}\ntime.step = 1");
  for (const char* variant : {"kf", "ekf", "ukf", "enkf", "pf", "grid", "latest"}) {
    const std::string warnings =
        filtered(classical(config, variant), {"0", {1, 2, 3}, {0.1, -0.2, -99.99}}).warnings;
    INFO(std::string(variant), ": ", warnings);
    CHECK(contains(warnings, "t = 3: row 3 has y1 = -99.99, which is "));
    CHECK(contains(warnings, " deviations from its prediction"));
  }
  Sequence wild{"0"};
  for (int k = 1; k <= 10; ++k) {
    wild.times.push_back(k);
    wild.observations.push_back(k % 2 == 0 ? 50 : -50);
  }
  CHECK(contains(filtered(classical(config, "kf"), wild).warnings,
                 "and 7 more warnings of observations"));
}

TEST_CASE("a prior far before the data is named, and need not be there") {
  const Sequence rows{"0", {1900, 1901}, {0.5, 1}};
  const Config config = configured("ou-1", {"time.step=1", "time.start=0"});
  CHECK(contains(filtered(classical(config, "kf"), rows).warnings,
                 "time.start = 0 lies 1900 steps before"));
  ScalarKalman kalman;
  kalman.observe(0.5, 1);
  kalman.step(std::exp(-1.0), 0, (1 - std::exp(-2.0)) / 2);
  kalman.observe(1, 1);
  check_methods(with_overrides(config, parse_overrides({"time.start=first"})), rows,
                kalman.answer(), {{"kf", 1e-9}, {"pf", 0.04}});
}

TEST_CASE("rows with one time are successive observations of one state") {
  ScalarKalman kalman;
  kalman.step(1, 0, 1);
  for (const double value : {0.5, 1.5, -0.2}) kalman.observe(value, 1);
  check_methods(
      with_model("model = {drift = 0, diffusion = 1}\ntime.step = 1"),
      {"0", {1, 1, 1}, {0.5, 1.5, -0.2}}, kalman.answer(),
      {{"kf", 1e-9}, {"ekf", 1e-9}, {"ukf", 1e-9}, {"grid", 1e-3}, {"enkf", 0.04}, {"pf", 0.04}});
}

TEST_CASE("particles without noise are rejuvenated, or said to have lost their diversity") {
  const Config line = written(R"(
    model = {drift = ["x2", "0"], diffusion = 0}
    prior = {mean = 0, variance = [25, 1]}
    observation = {function = "x1", variance = 1}
    time = {step = 1, count = 150})");
  const Sequence rows = simulated(line).front();
  check_methods(line, rows, answer_of(line, "kf", rows), {{"pf", 0.15}});
  CHECK(contains(filtered(classical(line, "pf:rejuvenate=false"), rows).warnings,
                 "lost their diversity"));

  // The sign stays unknown, and one kernel for all particles would merge the two modes. Each mode
  // has the width of 400 readings with a slope of 40.
  const Config square = with_model(
      "model = {drift = 0, diffusion = 0}\nobservation.function = '20 * x^2'\ntime.count = 400");
  const Estimator estimator = classical(square, "pf");
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  for (const double time : square.problem.time.times()) filter->assimilate(time, std::array{20.0});
  CHECK(filter->estimates().front().sd.front() > 0.8);
  Particles sizes = filter->particles().front();
  for (double& state : sizes.points.values()) state = std::abs(state);
  check_near(answer_of({{estimate_of(sizes)}}), {1, 1 / (40 * std::sqrt(400)), 0}, 0.15);
}

}  // namespace

}  // namespace ddf::test

// Forecasts and quantiles against closed forms.
#include <fmt/format.h>

#include "host/jobs/forecast.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

/// The standard normal's 95 % quantile.
constexpr double kUpper = 1.6448536269514722;
constexpr std::array kLevels{0.05, 0.95};

Forecast ahead(
    const Estimator& estimator, const std::string& csv, int steps,
    const Warn& warn = [](const std::string& text) { FAIL_CHECK(text); }) {
  const Sequence rows = rows_of(estimator.config(), csv);
  return forecast_sequences(cpu(), estimator, {&rows, 1}, steps, kLevels, {warn}).front();
}

/// Of the first number, in deviations. A quantile in the tail is three times as uncertain.
void check_normal(const Estimate& found, double mean, double variance, double tolerance) {
  const double sd = std::sqrt(variance);
  check_near({found.mean[0], found.sd[0], 0}, {mean, sd, 0}, tolerance);
  REQUIRE(found.quantiles.size() == 2 * found.mean.size());
  CHECK(std::abs(found.quantiles[0] - (mean - kUpper * sd)) <= 3 * tolerance * sd);
  CHECK(std::abs(found.quantiles[found.mean.size()] - (mean + kUpper * sd)) <= 3 * tolerance * sd);
}

constexpr const char* kDriven = R"t(
model = {drift = ["u - x"], diffusion = [1], states = ["x"]}
inputs.names = ["u", "err"]
prior = {mean = 0, variance = 1}
observation = {names = ["y"], function = "2 * x", variance = "err^2"}
time.step = 1)t";

TEST_CASE("the classical filters forecast with the inputs of the rows after the data") {
  const Config config = written(kDriven);
  for (const auto& [variant, tolerance] : Tolerances{{"kf", 1e-9},
                                                     {"ekf", 0.02},
                                                     {"ukf", 0.02},
                                                     {"grid", 0.005},
                                                     {"enkf:members=4e4", 0.02},
                                                     {"enkf:members=4e4,density=gaussian", 0.02},
                                                     {"pf:particles=1e5", 0.02}}) {
    INFO(std::string(variant));
    // One input changes between two forecasts, and one forecast lies between two rows.
    const Forecast found =
        ahead(classical(config, variant), "t,y,u,err\n1,2,2,1\n1.5,,-1,3\n3,,5,0.5\n9,,0,1\n", 2);
    ScalarKalman right;
    const auto drive = [&](double u, double duration) {
      const double kept = std::exp(-duration);
      right.step(kept, u * (1 - kept), (1 - kept * kept) / 2);
    };
    const auto check_step = [&](int step, double noise) {
      check_normal(found.states[step], right.mean, right.variance, tolerance);
      check_normal(found.observations[step], 2 * right.mean, 4 * right.variance + noise, tolerance);
    };
    REQUIRE(found.rows.times == std::vector<double>{2, 3});
    drive(2, 1);
    right.observe(1, 0.25);
    drive(2, 0.5);
    drive(-1, 0.5);
    check_step(0, 9);
    drive(-1, 1);
    check_step(1, 0.25);
  }
}

TEST_CASE("a forecast beyond the table's inputs is refused") {
  const Estimator kalman = classical(written(kDriven), "kf");
  CHECK_THROWS_WITH_AS(ahead(kalman, "t,y,u,err\n1,2,2,1\n2,,1,1\n", 2),
                       doctest::Contains("needs the inputs u, err until t = 3"), InputError);
}

TEST_CASE("a forecast resets after each step, far from zero too") {
  const Config config = written(R"t(
model = {states = ["sum", "x"], map = ["sum + x - 5e6", "x"], noise = [1, 0], reset = ["sum"]}
prior = {mean = [0, 5000002], variance = [0, 0.25]}
observation = {names = ["y"], function = "sum", variance = 1}
time = {step = 1, substeps = 2})t");
  for (const auto& [variant, tolerance] : Tolerances{{"kf", 1e-8}, {"pf", 0.04}}) {
    const Forecast found = ahead(classical(config, variant), "t,y\n1,\n", 3);
    check_normal(found.states.back(), 4, 3, tolerance);
    check_normal(found.observations.back(), 4, 4, tolerance);
  }
}

Config seen_through(const std::string& observation) {
  return written(
      "model = {map = ['x1'], noise = [1]}\nprior = {mean = 0, variance = 0}\n"
      "time.step = 1\nobservation = {" +
      observation + "}");
}

TEST_CASE("a skewed observation has its own quantiles") {
  const Config config = seen_through("function = 'exp(x1 / 2)', variance = 1e-12");
  for (const char* variant : {"ekf", "grid", "pf:particles=4e4"}) {
    INFO(std::string(variant));
    // Log-normal, with a logarithm of variance 1/2.
    const Estimate y = ahead(classical(config, variant), "t,y1\n1,\n", 1).observations.front();
    CHECK(std::abs(y.mean[0] / std::exp(0.25) - 1) < 0.02);
    CHECK(std::abs(std::log(y.quantiles[0]) + kUpper / std::numbers::sqrt2) < 0.04);
    CHECK(std::abs(std::log(y.quantiles[1]) - kUpper / std::numbers::sqrt2) < 0.04);
  }
}

TEST_CASE("a forecast of an angle at the cut stays narrow") {
  const Config config = seen_through(
      "function = 'atan2(sin(3.1 + x1 / 10), cos(3.1 + x1 / 10))', variance = 0.01, period = "
      "6.283185307179586");
  for (const char* variant : {"ekf", "pf"})
    check_normal(ahead(classical(config, variant), "t,y1\n1,\n", 1).observations[0], 3.1, 0.03,
                 0.03);
}

TEST_CASE("counts are forecast by their draw, and without one not at all") {
  const std::string likelihood = "names = ['y1'], log_likelihood = 'y1 * log(4) - 4 + 0 * x1'";
  const Estimate y =
      ahead(classical(seen_through(likelihood + ", draw = ['poisson(4)']"), "pf"), "t,y1\n1,\n", 1)
          .observations.front();
  check_near({y.mean[0], y.sd[0], 0}, {4, 2, 0}, 0.03);
  CHECK(y.quantiles[0] == 1);
  CHECK((y.quantiles[1] == 7 || y.quantiles[1] == 8));  // P(y ≤ 7) is 0.949.

  std::string said;
  CHECK(ahead(classical(seen_through(likelihood), "pf"), "t,y1\n1,\n", 1,
              [&](const std::string& text) { said += text; })
            .observations.empty());
  CHECK(contains(said, "observation.draw"));
}

TEST_CASE("a filter's quantiles are those of its own distribution, not of a Gaussian fit") {
  // The prior's two modes keep their shape, and the observation gives one 3/4 of the weight.
  const Config config = written(R"t(
model = {map = ["x1"], noise = [0.1]}
prior.mixture = [{weight = 0.5, mean = -10, variance = 0.99},
                 {weight = 0.5, mean = 10, variance = 0.99}]
observation = {names = ["y1"], log_likelihood = "log(2 + y1 * tanh(10 * x1))"}
time.step = 1)t");
  const Sequence rows = rows_of(config, "t,y1\n1,1\n");
  const std::array levels{0.125, 0.625, 0.25 + 0.75 * 0.95};
  for (const char* variant : {"grid", "pf:particles=1e5"}) {
    INFO(std::string(variant));
    const std::vector<double> found =
        filter_sequences(cpu(), classical(config, variant), {&rows, 1}, {}, levels)[0][0].quantiles;
    CHECK(std::abs(found.at(0) + 10) < 0.04);
    CHECK(std::abs(found.at(1) - 10) < 0.04);
    CHECK(std::abs(found.at(2) - 10 - kUpper) < 0.04);
  }
}

TEST_CASE("a trained filter hands its last density to the model, beyond the rows it learnt") {
  for (const char* method : {"mixture", "logbsdef"}) {
    INFO(std::string(method));
    const Config config = written(R"t(
model = {drift = ["(3e6 - x1) / 2"], diffusion = [1]}
prior = {mean = 3e6, variance = 1}
observation.variance = 0.5
time.step = 0.25)t",
                                  brief_training(method));
    const Estimator ours("ours", trained(config));
    const std::string csv = "t,y1\n0.25,3000001\n0.5,3000000.5\n";
    const Estimate last = filtered(ours, rows_of(config, csv)).estimates.back();
    const Forecast found =
        ahead(ours, csv, 4, [](const std::string& /*of so brief a training*/) {});
    ScalarKalman right{last.mean[0] - 3e6, last.sd[0] * last.sd[0]};
    right.step(std::exp(-0.5), 3e6, 1 - std::exp(-1));
    CHECK(found.rows.times.back() == 1.5);
    const Estimate& y = found.observations.back();
    check_near({found.states.back().mean[0], found.states.back().sd[0], 0}, right.answer(), 0.03);
    check_near({y.mean[0], y.sd[0], 0}, {right.mean, std::sqrt(right.variance + 0.5), 0}, 0.03);
  }
}

TEST_CASE("a sequence's forecast depends neither on the others nor on the threads") {
  const Config config = configured("bistable");
  const std::vector<Sequence> all = simulated(config, 5);
  for (const char* variant : {"pf:particles=200", "prior"}) {
    const Estimator estimator = classical(config, variant);
    const Listeners quiet{[](const std::string& /*warning*/) {}};
    const auto few = forecast_sequences(cpu(1), estimator, {all.data(), 2}, 2, kLevels, quiet);
    const auto many = forecast_sequences(cpu(3), estimator, all, 2, kLevels, quiet);
    CHECK(few[1].states[1].quantiles == many[1].states[1].quantiles);
    CHECK(few[1].observations[1].quantiles == many[1].observations[1].quantiles);
  }
}

}  // namespace
}  // namespace ddf::test

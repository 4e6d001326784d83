// Time, inputs, variances as formulas and a known start, against closed forms.
#include <cmath>
#include <numbers>
#include <set>
#include <string>
#include <vector>
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

constexpr const char* kSteered = R"(
model = {drift = "u - x", diffusion = 1}
inputs.names = ["u", "err"]
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = "err^2"}
time.step = 1)";

constexpr Tolerances kAllMethods{{"kf", 1e-8},   {"ekf", 1e-3},  {"ukf", 0.01},
                                 {"grid", 2e-3}, {"enkf", 0.04}, {"pf:particles=4e4", 0.05}};

TEST_CASE("every classical filter follows held inputs and error bars") {
  const Config config = written(kSteered);
  const Sequence rows = rows_of(config, "t,u,err,y\n1,2,0.5,1\n1.5,-1,2,3\n3,0,0.1,-0.5\n");
  check_methods(config, rows, {-0.4985044453, 0.0989997357, -3.3757305691}, kAllMethods);
  // An empty cell keeps the value before it.
  CHECK(rows_of(config, "t,u,err,y\n1,2,1,1\n2,,1,3\n").inputs == std::vector<double>{2, 1, 2, 1});
}

TEST_CASE("a file of inputs is held or interpolated between its own times") {
  const Scratch scratch;
  const std::string file =
      "inputs.file='" + scratch.put("t,u,err\n0,0,1\n0.25,4,1\n2,-3,1\n").string() + "'";
  const double noise = (1 - std::exp(-2.0)) / 2;
  const auto right = [&](double offset) {
    ScalarKalman kalman;
    kalman.step(std::exp(-1.0), offset, noise);
    kalman.observe(0.7, 1);
    return kalman.answer();
  };
  const Config held = written(kSteered, {file});
  check_methods(held, rows_of(held, "t,y\n1,0.7\n"), right(4 * (1 - std::exp(-0.75))), kAllMethods);
  // ∫ (a + b s) exp(s − 1) ds has the antiderivative (a + b (s − 1)) exp(s − 1).
  const auto part = [](double a, double b, double from, double to) {
    return (a + b * (to - 1)) * std::exp(to - 1) - (a + b * (from - 1)) * std::exp(from - 1);
  };
  const Config linear = written(kSteered, {file, "inputs.interpolation=linear"});
  check_methods(linear, rows_of(linear, "t,y\n1,0.7\n"),
                right(part(0, 16, 0, 0.25) + part(5, -4, 0.25, 1)), kAllMethods);

  check_refusal([&] { filtered(classical(held, "kf"), rows_of(held, "t,y\n2.5,0\n")); },
                "t = 2.5 is outside inputs.file, which gives u, err");
}

TEST_CASE("a seasonal forcing, a rate that changes and a pulse are integrated exactly") {
  const auto check = [](const std::string& drift, double factor, double offset, double noise) {
    INFO(drift);
    const Config config =
        with_model("model = {diffusion = 1, drift = '" + drift + "'}\ntime.step = 1");
    ScalarKalman kalman;
    kalman.step(factor, offset, noise);
    kalman.observe(0.4, 1);
    check_methods(
        config, {"0", {1}, {0.4}}, kalman.answer(),
        {{"kf", 1e-8}, {"ekf", 0.01}, {"ukf", 0.01}, {"grid", 0.01}, {"enkf", 0.04}, {"pf", 0.04}});
  };
  const double w = 2 * std::numbers::pi;
  check("-x + 9 * sin(2 * pi * t)", std::exp(-1.0), 9 * w * (std::exp(-1.0) - 1) / (1 + w * w),
        (1 - std::exp(-2.0)) / 2);
  check("-x / (1 + t)", 0.5, 0, 7.0 / 12);
  check("where(abs(t - 0.59375) < 0.03125, 8, 0)", 1, 0.5, 1);
}

TEST_CASE("a variance that depends on the state weighs as its Gaussian does") {
  const std::string motion =
      "model = {drift = '-x', diffusion = 1}\nprior = {mean = 1, variance = 1}\n";
  const Config stated = written(motion + "observation.variance = '0.1 + x^2'");
  const Config spelled = written(
      motion +
      "observation.log_likelihood = '-((y - x)^2 / (0.1 + x^2) + log(2 * pi * (0.1 + x^2))) / 2'");
  const Sequence rows{"0", {0.1, 0.2, 0.3}, {1.5, 0.2, 2}};
  check_methods(stated, rows, answer_of(spelled, "grid", rows),
                {{"grid", 1e-9}, {"pf:particles=4e4", 0.03}});
  check_refusal([&] { classical(stated, "kf"); },
                "these methods can take it: ekf, ukf, enkf, etkf, letkf, pf, grid");
  check_refusal<BlowUp>(
      [&] { filtered(classical(written(motion + "observation.variance = 'x'"), "pf"), rows); },
      "must not be negative");
}

TEST_CASE("a prior may be a formula, a known start, or asymmetric by rounding") {
  const std::string model =
      "model = {drift = '-k * x', diffusion = 's'}\nparameters = {k = 0.5, s = "
      "0.3}\nobservation.variance = 's / 3'\ntime.step = 1\n";
  CHECK(written(model + "prior = {mean = 0, variance = 's^2 / (2 * k)'}")
            .problem.prior.front()
            .covariance(0, 0) == doctest::Approx(0.09));
  ScalarKalman kalman{2, 0};
  kalman.step(std::exp(-0.5), 0, 0.09 * (1 - std::exp(-1.0)));
  kalman.observe(1, 0.1);
  const Config known = written(model + "prior = {mean = 2, variance = 0}");
  check_methods(known, {"0", {1}, {1}}, kalman.answer(), kAllMethods);
  check_refusal([&] { trained(known); }, "logbsdef needs a prior with a density");

  const auto with_covariance = [](const std::string& entry) {
    return configured("ou-1",
                      {"model.dimension=2", "prior.covariance=[[1, 0.3], [" + entry + ", 1]]"});
  };
  CHECK(with_covariance("0.30000000000000004").problem.prior.front().covariance(1, 0) ==
        doctest::Approx(0.3));
  check_refusal([&] { with_covariance("0.31"); }, "not symmetric");
}

TEST_CASE("parameters are given at run time") {
  Config config = with_model(
      "model = {drift = '-k * x^n + off', diffusion = 1}\nparameters = {k = 2, n = 3, off = 0}");
  config.problem.parameters.front() = 5;
  CHECK(local(config).drift(std::vector{2.0})(0, 0) == -40);
  const Sequence rows{"0", {0.1}, {1}};
  const Config anew = with_overrides(config, parse_overrides({"parameters.k=5", "method=pf"}));
  Config reused = anew;
  reused.problem = config.problem;
  CHECK(filtered({"pf", reused}, rows).estimates.back().mean ==
        filtered({"pf", anew}, rows).estimates.back().mean);
}

TEST_CASE("a fault in the inputs names the column and the time") {
  const Config config = written(kSteered);
  check_refusal([&] { rows_of(config, "t,err,y\n1,1,1\n"); }, "'u'");
  check_refusal([&] { rows_of(config, "t,u,err,y\n1,2,1,1\n7.5,high,1,1\n"); }, "7.5");
  check_refusal([&] { rows_of(config, "t,u,err,y\n4,,1,1\n"); },
                "the input u has no value at t = 4");
  check_refusal([&] { simulated(config); }, "need inputs.file or inputs.draw");
}

TEST_CASE("simulated inputs are drawn for each sequence, and drive it") {
  const Config config = written(kSteered, {"inputs.draw=['9 * normal()', '1e-3 + uniform() / 1e3']",
                                           "model.diffusion=0", "time.count=2", "time.scheme=rk4"});
  const std::vector<Sequence> sequences = simulated(config, 70);
  CHECK(sequences[0].inputs != sequences[69].inputs);
  for (const Sequence& own : sequences) {
    CHECK(std::abs(own.states[1] - std::lerp(own.inputs[0], own.states[0], std::exp(-1.0))) < 2e-3);
    CHECK(std::abs(own.observations[1] - own.states[1]) < 5 * own.inputs[3]);
  }
}

}  // namespace

}  // namespace ddf::test

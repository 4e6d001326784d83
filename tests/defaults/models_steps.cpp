// Steps that the user did not set miss no pulse, no jump and no stiff tail.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "host/simulation/steps.hpp"
#include "models/stepping/breakpoints.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

Config drifting(const std::string& drift, double diffusion, const std::string& more = "") {
  return written(
      fmt::format("model = {{drift = '{}', diffusion = {}}}\nobservation.variance = 1\ntime = "
                  "{{step = 1, count = 3}}\n{}{}",
                  drift, diffusion, more,
                  contains(more, "prior") ? "" : "\nprior = {mean = 0, variance = 0.01}"));
}

Sequence unobserved(int rows) {
  Sequence result{"0", {}, std::vector(rows, kMissing)};
  for (int k = 1; k <= rows; ++k) result.times.push_back(k);
  return result;
}

/// The mean and the deviation of simulated last states.
Answer by_simulation(const Config& config, Index count) {
  Answer sums{0, 0, 0};
  for (const Sequence& run : simulated(config, count)) {
    sums.mean += run.states.back() / static_cast<double>(count);
    sums.sd += std::pow(run.states.back(), 2) / static_cast<double>(count);
  }
  return {sums.mean, std::sqrt(sums.sd - sums.mean * sums.mean), 0};
}

TEST_CASE("every method takes the whole of a dose, however it is written") {
  constexpr double kRootPi = 1 / std::numbers::inv_sqrtpi;
  const std::pair<const char*, double> doses[] = {
      {"1e4 * (t > at) * (t <= at + 2e-4)", 2},
      {"where(t^2 - 2 * at * t + at^2 < 1e-4, 100, 0)", 2},
      {"500 * (sign(t - at) - sign(t - at - 0.002))", 2},
      {"1e3 * max(0, 1 - abs(t - at) / 0.002)", 2},
      {"where(t - 0.7 * floor(t / 0.7) > 0.699, 100, 0)", 0.4},
      {"where(sin(2 * pi * t) > cos(0.001 * pi), 100, 0)", 0.3},
      {"100 * (t > 2) * (t < 2.02)", 2},
      {"1e4 * exp(-((t - at) / 1e-4)^2)", kRootPi},
      {"1e4 / (1 + ((t - at) / 1e-4)^2)", std::atan(2.3e4) + std::atan(0.7e4)},
      {"500 * (tanh(1e4 * (t - at)) - tanh(1e4 * (t - at - 0.002)))", 2}};
  for (const auto& [dose, total] : doses) {
    INFO(std::string(dose));
    const Config config = drifting(dose, 0.05, "parameters.at = 2.3\ndefinitions.unused = 'at'");
    const Answer right{total, std::sqrt(0.0175), 0};
    check_methods(config, unobserved(3), right,
                  {{"kf", 1e-3},
                   {"grid", 1e-3},
                   {"ekf", 0.02},
                   {"ukf", 0.02},
                   {"enkf:members=2000", 0.08},
                   {"pf:particles=2000", 0.08}});
    check_near(by_simulation(config, 2000), right, 0.08);
  }
}

TEST_CASE("a simulation chooses its steps for a pulse that comes after its pilot runs") {
  const Config config = drifting("-where(abs(t - 30.5) < 1e-3, 2000, 0) * x", 0.001,
                                 "prior = {mean = 1, variance = 0}");
  const Answer found =
      by_simulation(with_overrides(config, parse_overrides({"time.count=31"})), 64);
  CHECK(std::abs(found.mean - std::exp(-4)) < 4e-4);
}

TEST_CASE("a pulse that multiplies the state gets as many steps as its own rate needs") {
  // Under dx = −k x² dt without noise, 1 / x grows by the integral of k.
  const Config config = drifting("-where(abs(t - 5.5) < 1e-3, 2000, 0) * x^2", 0,
                                 "prior = {mean = 1, variance = 1e-4}");
  check_methods(config, unobserved(7), {0.2, 0.01 / 25, 0},
                {{"grid", 0.03}, {"ekf", 0.03}, {"ukf", 0.03}, {"enkf:members=4000", 0.07}});
}

TEST_CASE("a pulse is found in an exponent that reads the state too") {
  // Under dx = exp(−x) p(t) dt without noise, exp(x) grows by the integral of p.
  const Config config = drifting("1e3 * exp(-((t - 1.3) / 1e-3)^2 - x)", 0);
  const double grown = 1 + 1 / std::numbers::inv_sqrtpi;
  check_methods(config, unobserved(2), {std::log(grown), 0.1 / grown, 0},
                {{"ekf", 0.02}, {"grid", 0.05}});
}

// Itô's stationary law is exp(−4 x² / a) / a on each side of a jump in a.
TEST_CASE("grid follows a jump in the noise, and an exponential drift from its tails") {
  const Config config = written(
      "model = {drift = '-4 * x', diffusion = 'where(x > 0, 2, 1)'}\nprior = {mean = 0, variance = "
      "0.1}\n"
      "observation.variance = 1\ntime.step = 1");
  check_methods(config, unobserved(2), {0, 0.5, 0}, {{"grid", 0.02}});
  // Without noise tanh(x / 2) falls as exp(−t), and it starts at one.
  const Config crushed = drifting("-sinh(x)", 0.01, "prior = {mean = 30, variance = 25}");
  CHECK(std::abs(answer_of(crushed, "grid", unobserved(1)).mean - 2 * std::atanh(std::exp(-1))) <
        1e-3);
}

TEST_CASE("a switch is found where an interpolated input crosses a threshold") {
  const Config config = drifting("where(abs(u - 0.37) < 1e-3, 1e3, 0)", 0.1,
                                 "inputs = {names = ['u'], interpolation = 'linear'}");
  const Sequence rows = rows_of(config, "t,u,y1\n1,0,\n2,1,\n");
  check_methods(config, rows, {2, std::sqrt(0.03), 0}, {{"kf", 1e-6}, {"ekf", 1e-3}, {"pf", 0.05}});
}

TEST_CASE("times fall on the switches, far from zero too, and nowhere else") {
  const auto cuts_of = [](const std::string& drift, double from) {
    const Config config = drifting(drift, 1);
    const InputPath path(config.problem);
    return breakpoints(config.problem, {&path, 1}, from, from + 1, 1.0 / 64);
  };
  const std::vector<double> times = cuts_of("abs(t - 2020.25) < 1e-6", 2020);
  REQUIRE(times.size() == 3);
  CHECK(std::abs(times.front() - (2020.25 - 1e-6)) < 1e-10);
  CHECK(std::abs(times.back() - (2020.25 + 1e-6)) < 1e-10);
  for (const char* drift : {"sin(20 * t) + exp(-t) / (1 + t)", "min(t, min(t, 5))", "floor(t)"})
    CHECK(cuts_of(drift, 2).empty());
}

TEST_CASE("the paper's filters refuse a pulse that their even steps would miss") {
  const auto check = [](const std::string& drift) {
    require_even_steps(with_overrides(drifting(drift, 1), parse_overrides({"method=logdsf"})));
  };
  check_refusal([&] { check("1e3 * (abs(t - 2.3) < 1e-3)"); }, "train mixture");
  CHECK_NOTHROW(check("where(t > 2.3, 1, 0)"));
}

// The drift −k sign(x − c) holds a Laplace law of scale σ² / 2k.
TEST_CASE("a density that is trapped at a jump of the drift has its true width") {
  const std::string start = "prior = {mean = 1.1, variance = 1e-3}";
  const Answer right{1, std::numbers::sqrt2 * 0.16 / 6, 0};
  for (const char* drift : {"-3 * sign(x - 1)", "-3 * tanh(1e4 * (x - 1))"}) {
    INFO(std::string(drift));
    const Config config = drifting(drift, 0.4, start);
    check_methods(config, unobserved(1), right, {{"grid", 0.01}, {"pf:particles=4000", 0.06}});
    check_near(by_simulation(with_overrides(config, parse_overrides({"time.count=1"})), 4000),
               right, 0.06);
  }
  check_refusal<BlowUp>(
      [&] { filtered(classical(drifting("-3 * sign(x - 1)", 0.4, start), "ekf"), unobserved(1)); },
      "held at a jump");
  check_refusal<BlowUp>(
      [&] { filtered(classical(drifting("-3 * sign(x - 1)", 1e-3, start), "pf"), unobserved(2)); },
      "set time.substeps");
}

// Without noise, −x³ takes a start far out to ±1 / √(2t), and −x⁵ to ±(4t)^(−1/4).
TEST_CASE("a drift that crushes a wide prior is followed from its tails") {
  for (const auto& [drift, distance] :
       {std::pair{"-x^3", std::sqrt(0.5)}, {"-x^5", std::sqrt(0.5)}}) {
    INFO(std::string(drift));
    const Config config = drifting(drift, 0.01, "prior = {mean = 0, variance = 1e6}");
    const Answer right{0, distance, 0};
    check_methods(config, unobserved(1), right, {{"grid", 2e-3}, {"pf", 0.04}, {"enkf", 0.05}});
    check_near(by_simulation(with_overrides(config, parse_overrides({"time.count=1"})), 4000),
               right, 0.05);
  }
}

}  // namespace
}  // namespace ddf::test

// Gaussian filters at the extremes of a variance: huge, infinite and zero.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "host/jobs/forecast.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

constexpr double kLogTwoPi = 1.8378770664093453;

void check_close(const std::vector<double>& found, const std::vector<double>& right, double error) {
  REQUIRE(found.size() == right.size());
  for (std::size_t i = 0; i < right.size(); ++i) {
    INFO("entry ", i, " is ", found[i], " for ", right[i]);
    CHECK(std::abs(found[i] - right[i]) <= error);
  }
}

constexpr const char* kStraightLine = R"(
model = {states = ["place", "speed"], map = ["place + speed", "speed"], noise = 0}
prior = {mean = 0, variance = 1}
observation = {function = ["place"], variance = 1e-8}
time.step = 1)";

TEST_CASE("under a wide or diffuse prior, a straight line gets its least squares") {
  // The errors sum to zero and are orthogonal to the time, so the fit is 7 + 2 (t − 3) exactly.
  const Sequence rows{"0", {1, 2, 3, 4, 5}, {3.0001, 4.9998, 7.0002, 8.9998, 11.0001}};
  const std::vector<double> sd{1e-4 * std::sqrt(1 / 5.0 + 4 / 10.0), 1e-4 * std::sqrt(1 / 10.0)};
  const double log_evidence = -(5 * kLogTwoPi + 3 * std::log(1e-8) + std::log(5 * 10.0) + 14) / 2;
  for (const double variance : {1e10, 1e16, 1e30, HUGE_VAL}) {
    const Config config = written(kStraightLine, {fmt::format("prior.variance={:e}", variance)});
    for (const std::string method : {"kf", "ekf", "ukf"}) {
      if (std::isinf(variance) && method != "kf") continue;
      INFO(method, " from ", variance);
      const Estimate last = filtered(classical(config, method), rows).estimates.back();
      check_close(last.mean, {11, 2}, 1e-9);
      check_close(last.sd, sd, 1e-9);
      check_close({*last.log_evidence + (std::isinf(variance) ? 0 : std::log(variance))},
                  {log_evidence}, 1e-5);
      const Estimate first = smoothed(classical(config, method), rows).rows.front();
      check_close(first.mean, {3, 2}, 1e-9);
      check_close(first.sd, sd, 1e-9);
    }
  }
}

TEST_CASE("a start that is diffuse in some states agrees with statsmodels") {
  // UnobservedComponents(y, "lltrend", autoregressive=1, use_exact_diffuse=True)
  const Config config = written(R"t(
    model.states = ["level", "slope", "cycle"]
    model.map = ["level + slope", "slope", "0.5 * cycle"]
    model.noise = ["sqrt(0.2)", "sqrt(0.05)", "sqrt(0.75)"]
    prior = {mean = 0, covariance = [[inf, 0, 0], [0, inf, 0], [0, 0, 1]]}
    observation = {function = ["level + cycle"], variance = 0.3}
    time.step = 1)t");
  const Sequence rows{"0",
                      {1, 2, 3, 4, 5, 6, 7, 8, 9, 10},
                      {4.1, kMissing, 5.3, 6.9, 6.2, 8.4, kMissing, 9.1, 11, 10.6}};
  const std::vector<Estimate> all = filtered(classical(config, "kf"), rows).estimates;
  check_close({all[0].sd[0]}, {std::sqrt(1.3)}, 1e-12);
  CHECK(all[0].sd[1] == HUGE_VAL);
  CHECK(all[1].sd[0] == HUGE_VAL);
  check_close({*all.back().log_evidence}, {-12.595291219029}, 1e-10);
  check_close(all.back().mean, {10.886775837894, 0.730991700947, -0.139071586541}, 1e-10);
  check_close(all.back().sd, {0.989477270673, 0.449808657178, 0.926283778087}, 1e-10);
  const SmoothedOne back = smoothed(classical(config, "kf"), rows, {.draws = 4000});
  check_close(back.rows.front().mean, {4.055091877938, 0.758347027191, 0.025720249692}, 1e-10);
  check_close(back.rows.front().sd, {1.015818071594, 0.390204580405, 0.929532620993}, 1e-10);
  check_close({std::sqrt(back.covariance(0, 0))}, {1.0158}, 0.05);
}

TEST_CASE("what no observation pins down stays diffuse, and the rest is unharmed") {
  const Config config = written(R"(
    model = {states = ["a", "b"], map = ["a", "b"], noise = 0}
    prior = {mean = 0, variance = inf}
    observation = {function = ["0.6 * a + 0.8 * b"], variance = 4}
    time.step = 1)");
  const Estimator kf = classical(config, "kf");
  const std::array<Sequence, 1> rows{{{"0", {1, 2, 3, 4}, {1, 2, 3, 6}}}};
  const std::array levels{0.1, 0.5};
  const Forecast ahead = forecast_sequences(cpu(), kf, rows, 1, levels, {}).front();
  check_close(ahead.observations.front().mean, {3}, 1e-12);
  check_close(ahead.observations.front().sd, {std::sqrt(5.0)}, 1e-12);
  CHECK(ahead.states.front().quantiles.front() == -HUGE_VAL);
  CHECK(smoothed(kf, rows[0]).rows.front().sd == std::vector{HUGE_VAL, HUGE_VAL});
  check_refusal([&] { smoothed(kf, rows[0], {.draws = 1}); }, "never pin down");
  check_refusal([&] { density_at_points(cpu(), kf, rows, {{{0, 3}}, {0, 0}}, {}); }, "no density");
}

TEST_CASE("only kf takes a diffuse start") {
  const Config config = written(kStraightLine, {"prior.variance=[inf, 1]"});
  for (const char* method : {"ekf", "ukf", "enkf", "etkf", "pf"})
    check_refusal([&] { classical(config, method); }, "can take it: kf");
  check_refusal([&] { simulated(config); }, "infinite prior.variance");
  check_refusal([] { written(kStraightLine, {"prior.variance=1e40"}); }, "or inf");
  check_refusal([] { written(kStraightLine, {"prior.covariance=[[inf, 1], [1, 1]]"}); },
                "zeros in its row");
}

TEST_CASE("a sensor without noise gives the likelihood of an autoregression") {
  const Config config = written(R"(
    model = {map = ["0.6 * x"], noise = 0.8, states = ["x"]}
    prior = {mean = 0, variance = 1}
    observation.variance = 0
    time.step = 1)");
  const Sequence rows{"0", {1, 2, 3}, {0.5, 1.1, -0.14}};
  const double log_evidence = -(3 * kLogTwoPi + 0.25 + 2 * (std::log(0.64) + 1)) / 2;
  for (const std::string method : {"kf", "ekf", "ukf", "enkf"}) {
    INFO(method);
    const Answer found = answer_of(filtered(classical(config, method), rows));
    check_close({found.mean, found.sd}, {-0.14, 0}, method == "enkf" ? 1e-5 : 1e-12);
    check_close({found.log_evidence}, {log_evidence}, method == "enkf" ? 0.06 : 1e-12);
  }
  for (const char* method : {"pf", "grid", "etkf"})
    check_refusal([&] { classical(config, method); }, "observation.variance above zero");
}

TEST_CASE("an exact observation of what is known adds nothing, or is a contradiction") {
  const Config config = written(R"(
    model = {states = ["a", "b"], map = ["a", "b"], noise = [[0.3], [-0.3]]}
    prior = {mean = 0, variance = 0.5}
    observation = {function = ["a + b"], variance = 0}
    time.step = 1)");
  for (const std::string method : {"kf", "ekf", "ukf"}) {
    INFO(method);
    const Estimator estimator = classical(config, method);
    const Answer found = answer_of(config, method, {"0", {1, 2, 3}, {0.7, 0.7, 0.7}});
    check_close({found.mean, found.sd, found.log_evidence},
                {0.35, std::sqrt(0.25 + 3 * 0.09), -(kLogTwoPi + 0.49) / 2}, 1e-12);
    CHECK_THROWS_WITH_AS(filtered(estimator, {"0", {1, 2}, {0.7, 0.8}}),
                         doctest::Contains("differs from its prediction of 0.7"), BlowUp);
  }
}

TEST_CASE("ekf says that it had lost the state when it breaks down, and its advice works") {
  const Config config = configured("lorenz96-20", {"seed=2", "observation.variance=4"});
  const Truth truth = truth_for(config, Audience::kEvaluation);
  const Sequence rows = simulate(*cpu().make_backend(1), config.problem, truth, {79, 1}).front();
  CHECK_THROWS_WITH_AS(filtered(classical(config, "ekf"), rows),
                       doctest::Contains("because it had lost the state"), BlowUp);
  CHECK(filtered(classical(config, "enkf:members=500"), rows).warnings == "");
}

}  // namespace
}  // namespace ddf::test

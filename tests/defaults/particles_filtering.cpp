// With pf.particles unset, the particle filter is right on rows that a plain one misses, or stops.
#include <fmt/format.h>

#include <algorithm>

#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

struct RandomWalk {
  double prior_variance, noise, sensor_variance;

  Config config() const {
    return written(fmt::format(R"(
      model = {{drift = 0, diffusion = {}}}
      prior = {{mean = 0, variance = {:e}}}
      observation.variance = {:e}
      time.step = 1)",
                               noise, prior_variance, sensor_variance));
  }

  /// Every row against the Kalman filter by hand.
  void check(const std::vector<double>& values, double tolerance) const {
    Sequence rows{"0", {}, values};
    while (rows.times.size() < values.size()) rows.times.push_back(1.0 + std::ssize(rows.times));
    const Filtered found = filtered(classical(config(), "pf"), rows);
    CHECK_FALSE(contains(found.warnings, "particles"));
    ScalarKalman right{0, prior_variance};
    for (std::size_t k = 0; k < values.size(); ++k) {
      CAPTURE(k);
      right.step(1, 0, noise * noise);
      right.observe(values[k], sensor_variance);
      check_near(answer_of({{found.estimates[k]}}), right.answer(), tolerance);
    }
  }
};

std::vector<double> level_shift(std::size_t rows, double height) {
  std::vector<double> values(rows);
  for (std::size_t k = 0; k < rows; ++k)
    values[k] = 0.3 * std::sin(2.0 * static_cast<double>(k)) + (k >= 12 ? height : 0);
  return values;
}

TEST_CASE("particles survive a vague prior") {
  RandomWalk{1e12, 0.1, 0.01}.check({-4321.5, -4321.3, -4321.6, -4321.4}, 0.12);
}

TEST_CASE("particles survive a precise sensor") {
  RandomWalk{1, 1, 1e-9}.check({0.4, 1.9, 1.1, -0.6, -0.2}, 0.12);
}

TEST_CASE("particles follow a sudden shift of the level") {
  RandomWalk{1, 0.4, 0.3}.check(level_shift(18, 13), 0.2);
}

TEST_CASE("particles follow a shift that pulls them a little on each of many rows") {
  RandomWalk{1, 0.1, 1}.check(level_shift(30, 4.5), 0.35);
}

TEST_CASE("particles find a speed that a vague prior leaves to the second row") {
  const Config config = written(R"(
    model = {map = ["x1 + x2", "x2"], noise = [0, 0.01]}
    prior = {mean = 0, variance = 1e10}
    observation = {function = "x1", variance = 1e-4}
    time.step = 1)");
  const Estimate last = filtered(classical(config, "pf"), {"0", {1, 2}, {700, 703}}).estimates[1];
  // The speed is the difference of two readings, and then gets one step's noise.
  const double sd = std::sqrt(2e-4 + 1e-4);
  CHECK(std::abs(last.mean[1] - 3) < 0.1 * sd);
  CHECK(std::abs(last.sd[1] - sd) < 0.1 * sd);
}

TEST_CASE("particles keep both modes that a precise sensor of the square leaves") {
  const Config config = written(R"(
    model = {map = ["x1"], noise = [1]}
    prior = {mean = 1, variance = 3}
    observation = {function = "x1^2", variance = 1e-6}
    time.step = 1)");
  const Answer found = answer_of(config, "pf", {"0", {1}, {4}});
  // The state is ±2, with odds that the prediction N(1, 4) gives. The sensor's slope there is 4.
  const double above = std::exp(-1.0 / 8);
  const double below = std::exp(-9.0 / 8);
  const double mean = 2 * (above - below) / (above + below);
  check_near(found,
             {mean, std::sqrt(4 - mean * mean),
              std::log((above + below) / std::sqrt(8 * std::numbers::pi) / 4)},
             0.1);
}

TEST_CASE("particles of counts stay whole when they are tempered") {
  const Config config = written(R"t(
    model.map = ["poisson(20)"]
    prior = {mean = 20, variance = 0}
    observation.variance = 0.01
    time.step = 1)t");
  const Answer found = answer_of(filtered(classical(config, "pf"), {"0", {1}, {46}}));
  const double log_chance = 46 * std::log(20) - 20 - std::lgamma(47);
  CHECK(std::abs(found.mean - 46) < 1e-3);
  CHECK(std::abs(found.log_evidence - log_chance + std::log(0.02 * std::numbers::pi) / 2) < 0.4);
}

TEST_CASE("particles find the way from one well to the other, as the grid does") {
  const Config config = written(R"t(
    model = {drift = ["2 * x1 - 0.4 * x1^3"], diffusion = [0.5]}
    prior = {mean = 2.2, variance = 0.03}
    observation.variance = 0.1
    time.step = 1)t");
  const Sequence rows{"0", {1}, {-2}};
  const Answer right = answer_of(filtered(classical(config, "grid"), rows));
  const Answer found = answer_of(filtered(classical(config, "pf"), rows));
  CHECK(std::abs(found.mean - right.mean) < 0.25 * right.sd);
  CHECK(std::abs(found.sd - right.sd) < 0.15 * right.sd);
}

TEST_CASE("particles stop with the cause where they cannot follow") {
  const Estimator walk = classical(RandomWalk{1, 1, 1}.config(), "pf");
  check_refusal<BlowUp>([&] { filtered(walk, {"0", {1, 2}, {0, -9999}}); },
                        "even with tempering: row 2 has y1 = -9999");
  const Config bounded = written(R"t(
    model = {map = ["tanh(x1)"], noise = [0]}
    prior = {mean = 0, variance = 1}
    observation.log_likelihood = ["log(where(abs(y1 - x1) < 1, 0.5, 0))"]
    time.step = 1)t");
  check_refusal<BlowUp>([&] { filtered(classical(bounded, "pf"), {"0", {1}, {5}}); },
                        "any likelihood");
}

TEST_CASE("a number of particles means the plain filter, unless it is asked to adapt") {
  const Config config = RandomWalk{1e8, 0.1, 0.01}.config();
  const Sequence rows{"0", {1}, {50}};
  CHECK(contains(filtered(classical(config, "pf:particles=3000"), rows).warnings, "collapsed"));
  CHECK(std::abs(answer_of(config, "pf:particles=3000,adaptive=true", rows).sd - 0.1) < 0.01);
}

TEST_CASE("a snapshot holds the past that tempering reaches back to") {
  const Estimator estimator = classical(RandomWalk{1, 0.4, 0.3}.config(), "pf");
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  const auto take = [&](double time, double value) {
    return filter->assimilate(time, {&value, 1}).front().mean;
  };
  filter->restart({});
  for (int k = 1; k <= 11; ++k) take(k, 0);
  const Snapshot before = filter->snapshot();
  const std::vector<double> first = take(12, 9);
  filter->restart({});
  for (int k = 1; k <= 11; ++k) take(k, 2);
  filter->restore(before);
  CHECK(take(12, 9) == first);
}

TEST_CASE("the evidence for a pseudo-marginal chain is unbiased without noise in the model") {
  const Config config =
      with_overrides(RandomWalk{4, 0, 1}.config(), parse_variant("pf:particles=40"));
  ScalarKalman right{0, 4};
  const std::vector<double> values{1.2, 2.9, 1.4, 2.6, 3.1, 1.8, 2.2, 2.7};
  for (const double value : values) right.observe(value, 1);
  const auto backend = cpu().make_backend(1);
  const auto filter = config.settings.recipe.make_unbiased(
      {config.problem, *backend, {.stepping = {TimeScheme::kEuler, 1}}, {}});
  constexpr int kRuns = 1500;
  double sum = 0;
  double squares = 0;
  for (int run = 0; run < kRuns; ++run) {
    filter->restart({run});
    double log_evidence = 0;
    for (int k = 0; k < std::ssize(values); ++k)
      log_evidence = *filter->assimilate(k + 1, {&values[k], 1}).front().log_evidence;
    sum += std::exp(log_evidence - right.log_evidence) / kRuns;
    squares += std::exp(2 * (log_evidence - right.log_evidence)) / kRuns;
  }
  CHECK(std::abs(sum - 1) < 3 * std::sqrt((squares - sum * sum) / kRuns));
  // No kernel has set the copies apart.
  std::vector<double> states = std::as_const(filter->particles().front().points).values();
  std::ranges::sort(states);
  CHECK(std::ranges::adjacent_find(states) != states.end());
}

}  // namespace
}  // namespace ddf::test

// Inputs of kinds that break filters. The expected values are the exact filter's, worked out apart
// from this code.
#include <cmath>
#include <numbers>

#include "baselines/ensemble/localization.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

struct Answer {
  double mean, sd, log_evidence;
};

struct Allowance {
  std::string method;
  double error;
};

/// For the sampling methods: five standard errors and the bias of Euler's scheme.
std::vector<Allowance> all_methods() {
  return {{"kf", 1e-9},
          {"ekf", 1e-5},
          {"grid", 1e-4},
          {"enkf:members=4e4", 0.03},
          {"pf:particles=4e4", 0.03},
          {"pf:particles=4e4,resampling=multinomial,threshold=1", 0.03}};
}

void check_answer(const Config& config, const Sequence& sequence, Answer answer,
                  const std::vector<Allowance>& methods) {
  for (const Allowance& allowance : methods) {
    CAPTURE(allowance.method);
    const Filtered result = filtered(classical(config, allowance.method), sequence);
    REQUIRE(result.estimates.size() == sequence.times.size());
    const Estimate& last = result.estimates.back();
    CHECK(std::abs(last.mean[0] - answer.mean) < allowance.error);
    CHECK(std::abs(last.sd[0] / answer.sd - 1) < 2 * allowance.error + 5e-8);
    CHECK(std::abs(*last.log_evidence - answer.log_evidence) < 2 * allowance.error);
    CHECK(result.warnings == "");
  }
}

TEST_CASE("the first observations are missing") {
  const Sequence sequence{"0", {0.1, 0.2, 0.3}, {kMissing, kMissing, 1}};
  check_answer(configured("ou-1"), sequence, {0.4364310634, 0.6606292935, -1.4874558098},
               all_methods());
  CHECK(filtered(classical(configured("ou-1"), "pf"), sequence).estimates[1].log_evidence == 0.0);
}

TEST_CASE("the times are irregular") {
  // NOLINTNEXTLINE(modernize-use-std-numbers): it only resembles 1 / √3
  constexpr double kSd = 0.5773461094;
  check_answer(configured("ou-1", {"time.substeps=16"}), {"0", {0.1, 0.15, 5}, {1, 0.5, -1}},
               {-0.3308848204, kSd, -4.0768491464}, all_methods());
}

TEST_CASE("the prior is far from zero") {
  check_answer(configured("ou-1", {"prior.mean=100", "time.substeps=256"}),
               {"0", {0.1, 0.2}, {91, 80}}, {81.4153710798, 0.5697223576, -3.9102616368},
               all_methods());
}

TEST_CASE("the prior is diffuse and the sensor sharp") {
  check_answer(configured("ou-1", {"prior.variance=1e8", "observation.variance=1e-6"}),
               {"0", {0.1, 0.2}, {3, 3.1}}, {3.0999957469, 0.0009999945, -10.5675310292},
               {{"kf", 1e-9}, {"ekf", 1e-5}, {"grid", 2e-3}});
}

TEST_CASE("a missing sensor leaves an independent coordinate as if it were alone") {
  const Config config =
      configured("ou-1", {"model.dimension=2", "observation.covariance=[[1, 0.8], [0.8, 2]]"});
  std::vector<Allowance> methods = all_methods();
  std::erase_if(methods, [](const Allowance& allowance) { return allowance.method == "grid"; });
  check_answer(config,
               {"0", {0.1, 0.2, 0.3}, {kMissing, kMissing, kMissing, kMissing, 1, kMissing}},
               {0.4364310634, 0.6606292935, -1.4874558098}, methods);
}

TEST_CASE("an observation at the prior's time is a plain update") {
  check_answer(configured("ou-1"), {"0", {0}, {1}},
               {0.5, std::sqrt(0.5), -0.25 - std::log(4 * std::numbers::pi) / 2}, all_methods());
}

TEST_CASE("the Kalman filter crosses a gap in which a plain matrix exponential overflows") {
  const Estimate last =
      filtered(classical(configured("ou-1", {"time.start=0"}), "kf"), {"0", {1e6}, {kMissing}})
          .estimates.back();
  CHECK(last.sd[0] == doctest::Approx(std::sqrt(0.5)).epsilon(1e-9));
}

TEST_CASE("a damped oscillator's mean and covariance follow their closed forms") {
  // x″ = −2x − 2x′, from (1, 0): x = e⁻ᵗ (cos t + sin t). At rest, A P + P Aᵀ + I = 0.
  const Config config = configured(
      "spring-mass-10",
      {"model.masses=1", "parameters = {mass=1, spring=1, damper=1}", "prior.mean=[1, 0]"});
  for (const char* method : {"kf", "ekf:substeps=64"}) {
    const auto estimates =
        filtered(classical(config, method), {"0", {1, 30}, {kMissing, kMissing}}).estimates;
    CHECK(std::abs(estimates[0].mean[0] - std::exp(-1) * (std::cos(1) + std::sin(1))) < 1e-5);
    CHECK(std::abs(estimates[1].sd[0] - std::sqrt(7.0 / 8)) < 1e-5);
    CHECK(std::abs(estimates[1].sd[1] - std::sqrt(3.0 / 4)) < 1e-5);
  }
}

TEST_CASE("left alone, the grid filter settles in the double well's stationary law") {
  const auto log_stationary = [](double x) { return 2 * x * x - 0.2 * std::pow(x, 4); };
  const Estimator estimator = classical(configured("bistable"), "grid");
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  filter->assimilate(8, std::vector{kMissing});
  const std::vector<double> points{2.2, -2.2, 0, 1, 3.2};
  const std::vector<double> values = filter->log_density(points);
  for (std::size_t i = 1; i < points.size(); ++i) {
    CHECK(std::abs(values[i] - values[0] -
                   (log_stationary(points[i]) - log_stationary(points[0]))) < 2e-3);
  }
}

TEST_CASE("every particle is far from the data") {
  const Config config = configured("ou-1", {"observation.variance=1e-4"});
  const Sequence sequence{"far", {0.1, 0.2}, {1e6, 0}};
  for (const char* method : {"kf", "ekf", "ukf", "enkf", "pf:particles=1e4"}) {
    CAPTURE(method);
    for (const Estimate& estimate : filtered(classical(config, method), sequence).estimates) {
      CHECK(std::isfinite(estimate.mean[0] + estimate.sd[0] + *estimate.log_evidence));
    }
  }
  const std::string warnings = filtered(classical(config, "pf:particles=1e4"), sequence).warnings;
  CHECK(contains(warnings, "sequence far, t = 0.1"));
  CHECK(contains(warnings, "effective sample size"));
  check_refusal<BlowUp>([&] { filtered(classical(config, "grid"), sequence); }, "beyond the tails");
  // So far out that every particle has the same likelihood in float.
  CHECK(contains(filtered(classical(config, "pf:particles=1e4"), {"0", {0.1}, {1e9}}).warnings,
                 "size of 1.0"));
  const Config sharpest = configured("ou-1", {"observation.variance=1e-30"});
  check_refusal<BlowUp>(
      [&] { filtered(classical(sharpest, "pf:particles=1e4"), {"0", {0.1}, {1e14}}); },
      "none has a weight");
  check_refusal([&] { filtered(classical(config, "enkf"), {"0", {0.1}, {1e39}}); },
                "beyond the limit");
}

TEST_CASE("the grid filter adds no diffusion between close times") {
  Sequence dense{"0"};
  for (int k = 1; k <= 200; ++k) dense.times.push_back(k * 1e-4);
  dense.observations.assign(200, kMissing);
  const Estimate last = filtered(classical(configured("ou-1"), "grid"), dense).estimates.back();
  CHECK(std::abs(last.sd[0] - std::sqrt(0.5 + 0.5 * std::exp(-0.04))) < 1e-4);
}

TEST_CASE("the grid and the particle filter agree on priors that are very wide or spiked") {
  const Sequence sequence{"0", {0.1, 0.2}, {3, 2}};
  for (const Config& config :
       {configured("bistable", {"prior.variance=25", "time.substeps=256"}),
        configured("ou-1", {"prior.mixture=[{mean=-1, variance=1e-6}, {mean=0.3, variance=1e-6}, "
                            "{mean=2, variance=1}]"})}) {
    const Estimate grid = filtered(classical(config, "grid"), sequence).estimates.back();
    const Estimate particles =
        filtered(classical(config, "pf:particles=4e4"), sequence).estimates.back();
    CHECK(std::abs(grid.mean[0] - particles.mean[0]) < 0.03);
    CHECK(std::abs(grid.sd[0] - particles.sd[0]) < 0.03);
    CHECK(std::abs(*grid.log_evidence - *particles.log_evidence) < 0.06);
  }
}

TEST_CASE("a filter refuses what it cannot take") {
  const Sequence early{"a", {-1}, {0}};
  check_refusal([&] { filtered(classical(configured("ou-1"), "kf"), early); },
                "t = -1 is before 0");
  check_refusal(
      [&] { filtered(classical(configured("ou-1", {"time.start=0"}), "pf"), {"a", {1e9}, {0}}); },
      "check time.start");
  check_refusal([&] { filtered(classical(configured("bistable"), "kf"), early); },
                "needs a linear model");
  check_refusal([&] { filtered(classical(configured("ou-100"), "grid"), early); }, "one dimension");
  check_refusal(
      [&] { filtered(classical(configured("spring-mass-10"), "enkf:localization=2"), early); },
      "ring");
  check_refusal([&] { classical(configured("ou-1"), "logdsf"); }, "trained first");
}

TEST_CASE("the taper has Gaspari and Cohn's values and wraps around the ring") {
  CHECK(gaspari_cohn(0) == 1);
  CHECK(gaspari_cohn(0.5) == doctest::Approx(263.0 / 384));
  CHECK(gaspari_cohn(1.5) == doctest::Approx(19.0 / 1152));
  const Problem ring = configured("lorenz96-20").problem;
  CHECK(taper_between(ring, kStates, kSensors, 2)(1, 4) ==
        doctest::Approx(5.0 / 24));  // sites 2 and 20
  CHECK(taper_between(ring, kSensors, kSensors, 2)(0, 1) == 0);
}

}  // namespace
}  // namespace ddf::test

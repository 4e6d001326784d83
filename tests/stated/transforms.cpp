// etkf and letkf. On a linear model without noise they are exact, from their first members'
// moments.
#include <array>
#include <cmath>
#include <set>

#include "baselines/classical.hpp"
#include "baselines/ensemble/ensemble_transform.hpp"
#include "baselines/ensemble/localization.hpp"
#include "tests/stated/fitting.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

constexpr const char* kTurning = R"t(
model = {states = ["a", "b", "c"], map = ["0.9 * a + 0.3 * b", "0.9 * b - 0.3 * a", "c + 0.1 * a"]}
prior = {mean = [1, 0, -2], variance = [1, 4, 0.25]}
observation = {function = ["a", "b - c", "c", "2 * a + b"], variance = [0.5, 2, 0.01, 1]}
coordinates = {states = [0, 1, 2], sensors = [0, 1.5, 2, 0.5]}
time.step = 1)t";

/// Kalman's recursion for that model, one sensor at a time. Returns the log-likelihood.
double take_row(Gaussian& belief, std::span<const double> observations, const Matrix& noise) {
  const Matrix flow(3, 3, std::array{0.9, 0.3, 0.0, -0.3, 0.9, 0.0, 0.1, 0.0, 1.0});
  const Present present(observations);
  const Matrix sensor =
      Matrix(4, 3, std::array{1.0, 0.0, 0.0, 0.0, 1.0, -1.0, 0.0, 0.0, 1.0, 2.0, 1.0, 0.0})
          .pick_rows(present.indices);
  const Matrix mean = flow * Matrix::column(belief.mean);
  const Matrix covariance = congruence(flow, belief.covariance);
  const Cholesky spread =
      regular_cholesky(congruence(sensor, covariance) + present.block_of(noise), present.values)
          .cholesky;
  const Matrix innovations = Matrix::column(present.values) - sensor * mean;
  const Matrix gain = spread.solve(sensor * covariance).transposed();
  const Matrix analysis = mean + gain * innovations;
  belief = {analysis.values(), covariance - gain * sensor * covariance};
  return spread.log_densities(innovations).front();
}

void check_exact(const Config& config, const std::string& variant, double members,
                 double inflation) {
  INFO(variant);
  const Estimator estimator =
      classical(config, fmt::format("{},members={},inflation={}", variant, members, inflation));
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  Gaussian belief = filter->moments(0);

  const std::array<std::array<double, 4>, 3> rows{
      {{1, 3, -2, 0.5}, {kMissing, 1, kMissing, 4}, {0.2, -1, -1.7, kMissing}}};
  double log_evidence = 0;
  for (int k = 0; k < 3; ++k) {
    const Estimate found = filter->assimilate(k + 1, rows[k]).front();
    log_evidence += take_row(belief, rows[k], config.problem.noise);
    belief.covariance = inflation * inflation * belief.covariance;
    for (Index i = 0; i < 3; ++i) {
      CHECK(std::abs(found.mean[i] - belief.mean[i]) < 1e-4);
      CHECK(std::abs(found.sd[i] - std::sqrt(belief.covariance(i, i))) < 1e-4);
    }
    CHECK(std::abs(found.log_evidence.value_or(NAN) - log_evidence) < 1e-3);
  }
}

TEST_CASE("a square-root filter moves its members' moments as Kalman's does") {
  for (const double members : {3, 4, 17}) {
    check_exact(written(kTurning), "etkf:rotate=true", members, 1);
    check_exact(written(kTurning), "etkf:rotate=false", members, 1.2);
    check_exact(written(kTurning), "letkf:localization=1e6", members, 1.1);
    check_exact(
        written(kTurning,
                {"observation.covariance=[[1,0.5,0,0],[0.5,1,0,0.2],[0,0,0.1,0],[0,0.2,0,3]]"}),
        "etkf:rotate=true", members, 1);
  }
}

TEST_CASE("the local and the global filter find the same inflation, which a surprise raises") {
  const Config config = written(kTurning);
  const Sequence data = rows_of(config, "t,y1,y2,y3,y4\n1,6,-5,-2,9\n");
  const Answer fixed = answer_of(filtered(classical(config, "etkf:members=8,inflation=1"), data));
  const Answer global = answer_of(filtered(classical(config, "etkf:members=8,confidence=1"), data));
  check_near(
      answer_of(filtered(classical(config, "letkf:members=8,confidence=1,localization=1e6"), data)),
      global, 1e-4);
  CHECK(global.sd > 1.02 * fixed.sd);
  CHECK(global.log_evidence == doctest::Approx(fixed.log_evidence));
}

TEST_CASE("a random rotation leaves no trace of where a member was") {
  constexpr Index kMembers = 4;
  constexpr int kRuns = 4000;
  double mean = 0;
  double square = 0;
  for (std::uint32_t run = 0; run < kRuns; ++run) {
    const std::vector<double> list = random_rotation({0, Purpose::kCheck, run}, kMembers);
    Matrix x(1, kMembers, std::array{3.0, -1.0, -1.0, -1.0});
    for (auto v = list.begin(); v != list.end(); v += kMembers + 2) {
      const Matrix direction = Matrix::column({v, v + kMembers});
      x = x + v[kMembers] * (x * direction * direction.transposed());
    }
    mean += x(0, 0) / kRuns;
    square += x(0, 0) * x(0, 0) / kRuns;
  }
  CHECK(std::abs(mean) < 0.1);
  CHECK(std::abs(square - 3) < 0.15);
}

constexpr const char* kSheet = R"t(
model = {dimension = 48, drift = "-x[i]", diffusion = 1}
prior = {mean = 0, variance = 1}
observation = {every = 3, variance = 1}
coordinates.east = {states = "10 * (i - 1) - 80 * floor((i - 1) / 8)", period = 80}
coordinates.north.states = "10 * floor((i - 1) / 8)")t";

TEST_CASE("coordinates place states and sensors on a sheet that wraps one way") {
  const Problem problem = written(kSheet).problem;
  const Matrix taper = taper_between(problem, kStates, kSensors, 20);
  // Sensors 1 and 3 are at states 3 and 9, which lie at (20, 0) and (0, 10).
  CHECK(taper(0, 0) == doctest::Approx(5.0 / 24));
  CHECK(taper(15, 2) == doctest::Approx(263.0 / 384));
  CHECK(taper(40, 2) == 0);
  const NeighbourLists lists = sensors_near(problem, kStates, 20);
  Matrix listed(taper.rows(), taper.columns());
  for (Index at = 0; at < std::ssize(lists.weights); ++at)
    listed(at % 48, lists.sensors[at]) += lists.weights[at];
  for (Index at = 0; at < std::ssize(taper.values()); ++at)
    CHECK(std::abs(listed.values()[at] - taper.values()[at]) < 1e-6);
  CHECK(usual_half_width(configured("lorenz96-40").problem) == 7);
}

TEST_CASE("a few members are enough for independent states that lie far apart") {
  const Config config = written(kSheet, {"observation.every=1", "time.count=20"});
  const Sequence data = simulated(config).front();
  const Filtered exact = filtered(classical(config, "kf"), data);
  const auto error = [&](const char* variant) {
    return distance(filtered(classical(config, variant), data).estimates, exact.estimates);
  };
  CHECK(error("letkf:members=30,localization=4") < 0.2);
  CHECK(error("enkf:members=30,localization=4") < 0.25);
  CHECK(error("etkf:members=30") > 0.4);
}

TEST_CASE("what localisation cannot take is refused with the cause") {
  check_refusal([] { classical(configured("spring-mass-10"), "letkf"); }, "[coordinates]");
  check_refusal([] { classical(configured("spring-mass-10"), "etkf:localization=2"); },
                "[coordinates]");
  check_refusal([] { written(kTurning, {"coordinates.sensors=[1, 2]"}); }, "length 4");
  check_refusal([] { written(kTurning, {"coordinates.up.period=3"}); }, "coordinates.up.states");
  check_refusal(
      [] {
        classical(
            written(kSheet, {"model.dimension=6", "observation.covariance=[[1,0.5],[0.5,1]]"}),
            "letkf");
      },
      "independent sensors");
}

TEST_CASE("square-root filters smooth a driven model") {
  const Config config =
      written(std::string(kRelaxing) + "\ncoordinates = {states = 0, sensors = 0}");
  const Sequence data = simulated(config).front();
  for (const char* variant : {"etkf:members=400,substeps=16", "letkf:members=400,substeps=16"}) {
    INFO(std::string(variant));
    const SmoothedOne found = smoothed(classical(config, variant), data, {.draws = 400});
    const ScalarSmoother right(data);
    CHECK(distance(smoothed(classical(config, variant), data).rows, right.rows) < 0.07);
    CHECK(std::abs(found.covariance(5, 6) / right.next_covariances[5] - 1) < 0.3);
  }
}

TEST_CASE("rotations change nothing that a smoother says of a linear model without noise") {
  const Config config = written(kTurning);
  const Sequence data = simulated(config).front();
  const auto rows = [&](const std::string& rotate) {
    return smoothed(classical(config, "etkf:members=20,inflation=1.1,rotate=" + rotate), data).rows;
  };
  CHECK(distance(rows("true"), rows("false")) < 1e-3);
}

TEST_CASE("a square-root filter fits a sample's mean") {
  const FitResult fit = fitted_to_sample(
      {"method=etkf", "etkf.members=4", "parameters.r=2.6", "fit.level={lower=-50}"});
  check_estimate(named(fit, "level"), 3, std::sqrt(kSampleVariance / 10), 0.05);
}

}  // namespace
}  // namespace ddf::test

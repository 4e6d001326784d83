// What the ensemble Kalman filters must get right under their defaults.
#include <doctest/doctest.h>

#include <cmath>
#include <string>
#include <vector>

#include "baselines/ensemble/couplings.hpp"
#include "baselines/ensemble/ensemble_transform.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

TEST_CASE("the evidence of a transform filter survives a very precise sensor") {
  const Config config = written(R"(
    model = {map = ["0.8 * x1 + 0.3 * x2", "0.7 * x2", "0.5 * x3 + 0.2 * x1"], noise = 1}
    prior = {mean = 0, variance = 1}
    observation.variance = [0.4, 1e-24, 1e-10]
    coordinates.east = {states = [0, 0, 0], sensors = [0, 0, 0]}
    time = {step = 1, count = 12})");
  Sequence rows = simulated(config).front();
  rows.observations[4] = rows.observations[9] = kMissing;
  const Answer right = answer_of(config, "kf", rows);
  for (const std::string method : {"etkf:members=400", "letkf:members=400,localization=1"}) {
    INFO(method);
    const Answer found = answer_of(filtered(classical(config, method + ",rotate=false"), rows));
    CHECK(std::abs(found.log_evidence - right.log_evidence) < 1.5);
    CHECK(std::abs(found.mean - right.mean) < 0.2 * right.sd);
    CHECK(std::abs(found.sd - right.sd) < 0.2 * right.sd);
  }
}

TEST_CASE("a transform's likelihood is Kalman's, for few sensors or many and any precisions") {
  constexpr Index kMembers = 5;
  for (const Index sensors : {3, 12}) {
    for (const double precise : {1.0, 1e6, 1e12}) {
      Matrix rows = standard_normals({}, sensors, kMembers + 1);
      for (Index n = 0; n <= kMembers; ++n) rows(1, n) *= precise;
      const Matrix anomalies = rows.block(0, 0, sensors, kMembers);
      const Matrix innovations = rows.block(0, kMembers, sensors, 1);
      // Cholesky's method is indifferent to the scale of a row.
      const Cholesky spread =
          Cholesky::of(0.25 * anomalies * anomalies.transposed() + Matrix::identity(sensors))
              .value();
      const double right = spread.log_densities(innovations).front() -
                           Cholesky::of(Matrix::identity(sensors)).value().log_peak();
      INFO(sensors, " sensors, one of them ", precise, " times as precise");
      CHECK(std::abs(find_transform(anomalies, innovations, 0).log_likelihood - right) < 1e-9);
    }
  }
}

constexpr const char* kWithBystanders = R"t(
model.states = ["still", "seen", "drifting", "total", "unread"]
model.map = ["still", "0.7 * seen", "drifting", "total + 0.01 * seen", "unread"]
model.noise = [0, 1, 0.5, 0, 0]
prior = {mean = [50, 0, 0, 0, -5], variance = [9, 1, 1, 4, 1]}
observation = {function = ["seen", "unread"], variance = 0.2}
coordinates.east = {states = [0, 0, 0, 0, 0], sensors = [0, 0]}
time = {step = 1, count = 300})t";

/// Rougher than the model says, which calls for inflation. The second sensor never reports.
Sequence rough_rows(const Config& config) {
  Sequence rows = simulated(config).front();
  for (std::size_t k = 0; k < rows.times.size(); ++k) {
    rows.observations[2 * k] *= 2;
    rows.observations[2 * k + 1] = kMissing;
  }
  return rows;
}

TEST_CASE("an analysis leaves alone the states that its sensors cannot inform") {
  const Config config = written(kWithBystanders);
  const Sequence rows = rough_rows(config);
  const std::vector<Estimate> right = smoothed(classical(config, "kf"), rows).rows;
  for (const std::string method :
       {"etkf", "letkf:members=100,localization=1", "enkf:members=100"}) {
    const Estimator estimator = classical(config, method);
    const std::vector<Estimate> back = smoothed(estimator, rows).rows;
    for (const int i : {0, 2, 4}) {
      for (const std::size_t row : {std::size_t{0}, rows.times.size() - 1}) {
        INFO(method, ", state ", i, ", row ", row);
        // Four sampling deviations of a hundred members.
        CHECK(std::abs(back[row].mean[i] - right[row].mean[i]) < 0.4 * right[row].sd[i]);
        CHECK(std::abs(back[row].sd[i] - right[row].sd[i]) < 0.28 * right[row].sd[i]);
      }
    }
  }
}

TEST_CASE("etkf does not widen a state that follows the others and that no sensor reads") {
  const Config config = written(kWithBystanders);
  const Estimate last = filtered(classical(config, "etkf"), rough_rows(config)).estimates.back();
  CHECK(last.sd[3] < 1.3 * 2);
  CHECK(last.sd[3] > 0.5 * 2);
}

TEST_CASE("states are coupled by noise, by the prior, and by formulas without a slope") {
  const Config config = written(R"t(
    model.map = ["x1 + floor(x2)", "x2", "x3", "x4", "x5", "x6"]
    model.noise = [[1, 0], [0, 0], [1, 0], [0, 1], [0, 0], [0, 0]]
    prior.mean = 0
    prior.covariance = [[2, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0],
                        [0, 0, 0, 1, 0, 0], [1, 0, 0, 0, 2, 0], [0, 0, 0, 0, 0, 1]]
    observation = {function = ["x1"], variance = 1})t");
  CHECK(Couplings(config.problem).groups() ==
        std::vector<std::vector<int>>{{0, 1, 2, 4}, {3}, {5}});
}

}  // namespace
}  // namespace ddf::test

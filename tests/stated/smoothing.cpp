// The classical smoothers against a recursion by hand, and against one Gaussian of all rows at
// once.
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

constexpr const char* kUneven =
    "t,u,y\n0.2,1,0.3\n0.3,2,1.1\n0.3,2,0.7\n0.9,-1,\n1,0,1.9\n1.6,0,-0.4\n1.7,3,-1\n";

TEST_CASE("every smoother takes inputs, gaps, missing values and repeated times") {
  const Config config = written(kRelaxing);
  const Sequence data = rows_of(config, kUneven);
  const ScalarSmoother right(data);
  const std::array levels{0.95};
  for (const auto& [variant, tolerance] : Tolerances{{"kf", 1e-10},
                                                     {"ekf", 1e-3},
                                                     {"ukf", 0.01},
                                                     {"grid:substeps=16", 2e-3},
                                                     {"enkf:members=4000", 0.04},
                                                     {"pf:particles=4000", 0.05}}) {
    INFO(std::string(variant));
    const Estimator estimator = classical(config, variant);
    const SmoothedOne found = smoothed(estimator, data, {levels});
    CHECK(found.warnings == "");
    CHECK(distance(found.rows, right.rows) <= tolerance);
    const Estimate& first = right.rows.front();
    CHECK(std::abs(found.rows[0].quantiles.at(0) - first.mean[0] -
                   1.6448536269514722 * first.sd[0]) <= 3 * tolerance * first.sd[0]);

    const SmoothedOne drawn = smoothed(estimator, data, {.draws = 3000});
    for (std::size_t k = 0; k + 1 < data.times.size(); ++k) {
      CHECK(std::abs(drawn.covariance(k, k + 1) - right.next_covariances[k]) <
            0.12 * right.rows[k].sd[0] * right.rows[k + 1].sd[0]);
    }
  }
}

TEST_CASE("running stretches again changes nothing") {
  const Config config = written(kRelaxing, {"time.substeps=4"});
  const Sequence data = rows_of(config, kUneven);
  for (const char* variant :
       {"kf", "ukf", "grid:points=64", "enkf:members=50,inflation=1.1", "pf:particles=200"}) {
    INFO(std::string(variant));
    const SmoothedOne whole = smoothed(classical(config, variant), data, {.draws = 5});
    for (const std::size_t bytes : {0, 1000, 10'000})
      CHECK(smoothed(classical(config, variant), data, {{}, 5, bytes}).draws == whole.draws);
  }
}

/// One noise drives a velocity, whose sum is reset after each row and is all that is seen.
constexpr const char* kSingular = R"t(
[model]
states = ["v", "sum", "bias"]
map = ["0.8 * v", "sum + v", "bias"]
noise = [[0.5], [0], [0]]
reset = ["sum"]
[prior]
mean = [1, 0, 0]
variance = [0, 0, 4]
[observation]
function = ["sum + bias"]
variance = 0.25
[time]
step = 1
substeps = 2)t";

/// Every state is linear in the prior's and the steps' normal numbers, which are conditioned at
/// once.
std::vector<Estimate> conditioned_at_once(const std::vector<double>& observations) {
  const Index rows = std::ssize(observations);
  const Index size = 2 + 2 * rows;  // a constant, the bias, the steps
  std::vector<Matrix> states;
  Matrix state(3, size);
  state(0, 0) = 1;
  state(2, 1) = 2;
  Matrix sensors(rows, size);
  for (Index k = 0; k < rows; ++k) {
    state.set_block(1, 0, Matrix(1, size));
    for (const Index step : {0, 1}) {
      state = Matrix(3, 3, std::array{0.8, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0}) * state;
      state(0, 2 + 2 * k + step) = 0.5;
    }
    states.push_back(state);
    sensors.set_block(k, 0, state.block(1, 0, 1, size) + state.block(2, 0, 1, size));
  }
  Matrix mean(size, 1);
  mean(0, 0) = 1;
  Matrix covariance = Matrix::identity(size);
  covariance(0, 0) = 0;
  const auto spread = Cholesky::of(congruence(sensors, covariance) + 0.25 * Matrix::identity(rows));
  const Matrix gain = spread.value().solve(sensors * covariance).transposed();
  mean = mean + gain * (Matrix::column(observations) - sensors * mean);
  covariance = covariance - gain * sensors * covariance;
  std::vector<Estimate> all;
  for (const Matrix& own : states) {
    const Matrix centre = own * mean;
    all.push_back({centre.values(), square_roots(congruence(own, covariance).diagonal_entries())});
  }
  return all;
}

TEST_CASE("singular noise, a known start and a reset") {
  const Config config = written(kSingular);
  const Sequence data = rows_of(config, "t,y1\n1,2.5\n2,1\n3,2.2\n4,-0.3\n5,0.4\n");
  const std::vector<Estimate> right = conditioned_at_once(data.observations);
  for (const auto& [variant, tolerance] :
       Tolerances{{"kf", 1e-10}, {"ekf", 1e-10}, {"ukf", 1e-9}, {"enkf", 0.03}, {"pf", 0.08}}) {
    INFO(std::string(variant));
    CHECK(distance(smoothed(classical(config, variant), data).rows, right) <= tolerance);
  }
}

TEST_CASE("a vague prior and a state without noise cost no digits") {
  const Config line = written(R"t(
model = {states = ["x", "v"], drift = ["v", 0], diffusion = [0, 0]}
prior = {mean = 0, variance = 1e12}
observation = {function = ["x"], variance = 1}
time = {step = 1, start = "first"})t");
  const Estimate first =
      smoothed(classical(line, "kf"), rows_of(line, "t,y1\n0,1\n1,2\n2,6\n")).rows.front();
  // Least squares through three points.
  CHECK(first.mean[0] == doctest::Approx(0.5).epsilon(1e-6));
  CHECK(first.mean[1] == doctest::Approx(2.5).epsilon(1e-6));
  CHECK(first.sd[0] == doctest::Approx(std::sqrt(5.0 / 6)).epsilon(1e-6));
  CHECK(first.sd[1] == doctest::Approx(std::sqrt(0.5)).epsilon(1e-6));
}

TEST_CASE("a reset of the only state leaves the filter's answers") {
  const Config config = written(kRelaxing, {"model.reset=['x']", "time.substeps=8"});
  const Sequence data = rows_of(config, "t,u,y\n0.25,1,0.3\n0.5,2,1.1\n");
  const Estimator grid = classical(config, "grid");
  CHECK(distance(smoothed(grid, data).rows, filtered(grid, data).estimates) < 1e-12);
}

TEST_CASE("what cannot smooth says so") {
  const Config config = written(kRelaxing);
  const Sequence data = rows_of(config, kUneven);
  CHECK_THROWS_WITH_AS(smoothed(classical(config, "prior"), data),
                       doctest::Contains("prior has no smoother"), InputError);
  CHECK_THROWS_WITH_AS(smoothed(classical(config, "enkf:members=10"), data, {.draws = 11}),
                       doctest::Contains("raise enkf.members to 11"), InputError);
  CHECK(contains(smoothed(classical(config, "enkf:members=4"), data).warnings, "too few"));
  const Config bare = tiny("ou-1", {"method=mixture", "network.smoother=false"});
  CHECK_THROWS_WITH_AS(smoothed({"", trained(bare)}, simulated(bare).front()),
                       doctest::Contains("retrain"), InputError);
}

}  // namespace
}  // namespace ddf::test

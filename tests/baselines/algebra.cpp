// The quick forms of Gaussian algebra, against the textbook's formulas on whole matrices.
#include <cmath>
#include <numbers>

#include "baselines/ensemble/ensemble_smoother.hpp"
#include "baselines/ensemble/localization.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

Matrix arbitrary(std::uint32_t series, Index rows, Index columns) {
  return standard_normals({1, Purpose::kCheck, series}, rows, columns);
}

Matrix arbitrary_covariance(std::uint32_t series, Index size) {
  const Matrix root = arbitrary(series, size, size + 3);
  return root * root.transposed();
}

void check_same(const Matrix& found, const Matrix& right) {
  REQUIRE(found.values().size() == right.values().size());
  double gap = 0;
  for (const Matrix difference = found - right; const double value : difference.values())
    gap += std::abs(value);
  CHECK(gap < 1e-8);
}

void check_kalman_steps(Index d, int m) {
  CAPTURE(d);
  CAPTURE(m);
  const LinearStep step{0.3 * arbitrary(0, d, d), arbitrary(1, d, 1), arbitrary_covariance(2, d)};
  Belief belief{arbitrary(3, d, 1), arbitrary_covariance(4, d)};
  const Matrix mean = step.matrix * belief.means + step.offset;
  const Matrix prior = step.matrix * belief.covariance * step.matrix.transposed() + step.noise;
  apply(step, belief);
  check_same(belief.means, mean);
  check_same(belief.covariance, prior);

  // Every other observation is missing.
  std::vector<int> rows(m);
  for (int k = 0; k < m; ++k) rows[k] = 2 * k + 1;
  const Matrix sensors = arbitrary(5, Index{2} * m, d);
  const Matrix noise = arbitrary_covariance(6, Index{2} * m);
  const Matrix innovations = arbitrary(7, m, 1);
  const Matrix cross = sensors.pick_rows(rows) * prior;
  const Matrix spread =
      cross * sensors.pick_rows(rows).transposed() + noise.pick_rows(rows).pick_columns(rows);
  const Cholesky factor = *Cholesky::of(spread);
  std::vector<double> variances;
  const auto found = condition_on_rows(belief, sensors, noise, rows, innovations, variances);
  CHECK(found.value_or(0) == doctest::Approx(factor.log_densities(innovations)[0]).epsilon(1e-11));
  check_same(Matrix::column(variances), Matrix::column(spread.diagonal_entries()));
  check_same(belief.means, mean + cross.transposed() * factor.solve(innovations));
  check_same(belief.covariance, prior - cross.transposed() * factor.solve(cross));
}

TEST_CASE("Kalman's steps are right for every small size, and just beyond") {
  for (Index d = 1; d <= kMostSmallStates + 1; ++d) {
    for (const int m : {1, 2, 3, 4, 5, 7, 8, 9, 31, 32, 33}) check_kalman_steps(d, m);
  }
}

TEST_CASE("two exact sensors of one state leave the Gaussian as it was") {
  for (const Index d : {1, 5}) {
    Belief belief{Matrix(d, 1), 0.3 * Matrix::identity(d)};
    Matrix sensors(2, d);
    sensors(0, 0) = sensors(1, 0) = 1;
    std::vector<double> variances;
    CHECK(!condition_on_rows(belief, sensors, Matrix(2, 2), std::vector{0, 1}, arbitrary(0, 2, 1),
                             variances));
    check_same(belief.means, Matrix(d, 1));
    check_same(belief.covariance, 0.3 * Matrix::identity(d));
  }
}

TEST_CASE("the Kalman filter tells apart more kinds of gap than it remembers") {
  Sequence sequence{"0"};
  ScalarKalman right;
  double time = 0;
  for (int k = 0; k < 60; ++k) {
    const double gap = 0.125 * (1 + k * k % 11);
    sequence.times.push_back(time += gap);
    sequence.observations.push_back(std::sin(k));
    right.step(std::exp(-gap), 0, (1 - std::exp(-2 * gap)) / 2);
    right.observe(std::sin(k), 1);
  }
  check_methods(configured("ou-1"), sequence, right.answer(), {{"kf", 1e-11}, {"ekf", 1e-4}});
}

TEST_CASE("the sparse regression of a local smoother is that of the tapered covariances") {
  constexpr Index kMembers = 20;
  const Config config = configured("lorenz96-40");
  const Matrix taper = taper_between(config.problem, kStates, kStates, 3.3);
  const Matrix members = arbitrary(0, kMembers, 40);
  const Matrix moved = members + arbitrary(1, kMembers, 40);
  const Matrix smoothed = arbitrary(2, kMembers, 40);
  const auto covariance = [&](const Matrix& a, const Matrix& b) {
    return tapered((a - spread_by(0, a)).transposed() * (b - spread_by(0, b)), taper);
  };
  check_same(regress_back(members, moved, smoothed, sparse_taper(config.problem, 3.3)),
             (smoothed - moved) *
                 Cholesky::of(covariance(moved, moved))->solve(covariance(moved, members)));
}

TEST_CASE("a sparse covariance without an inverse is regularised as a dense one is") {
  const SparseMatrix entries{{0, 0, 1}, {0, 1, 1}, {1, 0, 1}, {1, 1, 1}};
  const Matrix b(3, 1, std::vector{1.0, 1.0, 0.0});
  const double share = 1 / (2 + 1e-6);
  check_same(solve_regularised(entries, b), Matrix(3, 1, std::vector{share, share, 0.0}));
  CHECK_THROWS_AS(solve_regularised({{0, 0, NAN}}, b), BlowUp);
}

}  // namespace
}  // namespace ddf::test

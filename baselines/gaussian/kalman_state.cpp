#include "baselines/gaussian/kalman_state.hpp"

#include <cmath>

namespace ddf {

SensorModel::SensorModel(Matrix slopes, Matrix covariance)
    : matrix(std::move(slopes)), noise(std::move(covariance)), precisions(matrix.columns()) {
  const auto add_rows = [&](const Matrix& rows, const auto& variance) {
    for (Index j = 0; j < rows.rows(); ++j) {
      const double weight = 1 / variance(j);
      for (Index i = 0; i < rows.columns(); ++i) precisions[i] += weight * rows(j, i) * rows(j, i);
    }
  };
  if (noise.is_diagonal()) {
    add_rows(matrix, [&](Index j) { return noise(j, j); });
  } else if (const auto cholesky = Cholesky::of(noise)) {
    add_rows(cholesky->whiten(matrix), [](Index /*j*/) { return 1.0; });
  } else {
    precisions.assign(precisions.size(), HUGE_VAL);
  }
}

Particles particles_from(const Matrix& mean, const Matrix& factor, Index diffuse) {
  const Matrix finite = factor.block(0, diffuse, factor.rows(), factor.columns() - diffuse);
  return {mean.transposed(),
          {},
          finite * finite.transposed(),
          factor.block(0, 0, factor.rows(), diffuse)};
}

KalmanState::KalmanState(const Gaussian& prior, bool smoothed)
    : belief_{Matrix::column(prior.mean), prior.covariance}, smoothed_(smoothed) {
  if (smoothed || is_collinear(belief_.covariance, kLimit))
    root_ = CovarianceRoot::of_prior(belief_.covariance);
}

CovarianceRoot& KalmanState::root() {
  if (!root_) root_.emplace(belief_.covariance);
  return *root_;
}

std::vector<double> KalmanState::deviations() const {
  return root_ ? deviations_from(root_->factor(), diffuse_count())
               : deviations_of(belief_.covariance);
}

Particles KalmanState::particles() const {
  if (root_) return particles_from(mean(), root_->factor(), diffuse_count());
  return Particles::of({mean().values(), belief_.covariance});
}

void KalmanState::move(const LinearStep& step) {
  if (try_move([&](Belief& belief) { apply(step, belief); })) return;
  move_means(step, belief_.means);
  move_to(mean(), step.matrix, step.noise);
}

void KalmanState::move_to(Matrix mean, const Matrix& flow, const Matrix& noise) {
  replace(std::move(mean), product_with_zeros(flow, factor()), noise);
}

void KalmanState::replace(Matrix mean, const Matrix& slopes, const Matrix& noise) {
  root().move(slopes, CovarianceRoot(noise));
  belief_.means = std::move(mean);
}

bool KalmanState::narrows_mildly(const SensorModel& sensors) const {
  const std::vector<double> sd = root_ ? deviations() : std::vector<double>();
  double narrowing = 0;
  for (Index i = 0; i < mean().rows(); ++i)
    narrowing += sensors.precisions[i] * (root_ ? sd[i] * sd[i] : belief_.covariance(i, i));
  return narrowing < kLimit;
}

std::optional<double> KalmanState::try_condition(const SensorModel& sensors,
                                                 std::span<const int> rows,
                                                 const Matrix& innovations,
                                                 std::vector<double>& variances) {
  if (smoothed_ || (root_ && root_->collinearity() > kLimit) || !narrows_mildly(sensors))
    return std::nullopt;
  if (root_) belief_.covariance = particles().covariance;
  root_.reset();
  return condition_on_rows(belief_, sensors.matrix, sensors.noise, rows, innovations, variances);
}

CovarianceRoot::Update KalmanState::condition(const Matrix& slopes, const Matrix& noise,
                                              const Matrix& innovations) {
  return root().condition(slopes, noise, innovations.values(), belief_.means.values());
}

}  // namespace ddf

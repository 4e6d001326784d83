#include "baselines/gaussian_filter.hpp"

#include <fmt/format.h>
#include <cmath>
#include <utility>
#include <vector>

namespace ddf {

void GaussianFilter::start() {
  const Gaussian prior = match_moments(problem().prior);
  belief_ = {Matrix::column(prior.mean), prior.covariance};
  if (whitening_) whitening_.emplace(prior.covariance);
}

std::unique_ptr<Smoother> GaussianFilter::make_smoother(const Smoothing& wanted) {
  whitening_.emplace(match_moments(problem().prior).covariance);
  return make_gaussian_smoother([this] { return whitening_->take_row(belief_.means); }, wanted,
                                seed());
}

void GaussianFilter::note_step(const LinearStep& step) {
  if (whitening_) whitening_->move(step);
}

void GaussianFilter::note_analysis(const Present& present, const Matrix& sensor,
                                   const Matrix& noise, const Matrix& innovations) {
  if (whitening_)
    whitening_->condition(sensor.pick_rows(present.indices), present.block_of(noise), innovations);
}

void GaussianFilter::reset() {
  LinearStep step = LinearStep::identity(problem().states());
  for (const int i : problem().resets) step.matrix(i, i) = 0;
  apply(step, belief_);
  note_step(step);
}

double GaussianFilter::analyse(const Present& present) {
  const LocalModel local = model();
  const auto [expected, sensor] = local.linearize_observation(mean());
  const Matrix noise = local.noise(mean());
  const Matrix innovations = present.innovations(problem().traits(), expected);
  note_analysis(present, sensor, noise, innovations);
  return condition_on(belief_, present, sensor, noise, innovations);
}

double GaussianFilter::condition_on(Belief& belief, const Present& present, const Matrix& sensor,
                                    const Matrix& noise, const Matrix& innovations) {
  const bool finite =
      belief.covariance.is_finite() && innovations.is_finite() && sensor.is_finite();
  const auto result =
      condition(belief, sensor.pick_rows(present.indices), present.block_of(noise), innovations);
  if (!result && finite) {
    throw BlowUp(fmt::format(
        "at {} = {} an observation has no variance, neither of its own nor from the state",
        problem().time.column, now()));
  }
  if (!result) blow_up("the covariance is no longer finite");
  check_innovations(present, innovations.values(), result->variances);
  return result->log_likelihoods.front();
}

Estimate GaussianFilter::estimate() { return {mean(), deviations_of(belief_.covariance)}; }

Cholesky GaussianFilter::factorized() {
  if (auto exact = Cholesky::of(belief_.covariance)) return *exact;
  warn(0, "the covariance is singular, so the density is that of a regularised one");
  return regular_cholesky(belief_.covariance, mean()).cholesky;
}

}  // namespace ddf

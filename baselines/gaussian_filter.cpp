#include "baselines/gaussian_filter.hpp"

#include <fmt/format.h>
#include <cmath>
#include <utility>
#include <vector>

namespace ddf {

void GaussianFilter::start() {
  const Gaussian prior = match_moments(problem().prior);
  belief_ = {Matrix::column(prior.mean), prior.covariance};
}

void GaussianFilter::reset() {
  for (const int i : problem().resets) {
    belief_.means(i, 0) = 0;
    for (int j = 0; j < problem().states(); ++j)
      belief_.covariance(i, j) = belief_.covariance(j, i) = 0;
  }
}

double GaussianFilter::analyse(const Present& present) {
  const LocalModel local = model();
  const auto [expected, sensor] = local.linearize_observation(mean());
  return condition_on(belief_, present, sensor, local.noise(mean()),
                      present.innovations(problem().traits(), expected));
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

Estimate GaussianFilter::estimate() {
  std::vector<double> variances = belief_.covariance.diagonal_entries();
  // An exact observation leaves a variance of zero, on either side of which rounding may fall.
  for (double& variance : variances) variance = std::abs(variance);
  return {mean(), square_roots(std::move(variances))};
}

Cholesky GaussianFilter::factorized() {
  if (auto exact = Cholesky::of(belief_.covariance)) return *exact;
  warn(0, "the covariance is singular, so the density is that of a regularised one");
  return regular_cholesky(belief_.covariance, mean()).cholesky;
}

}  // namespace ddf

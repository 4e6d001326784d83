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
  const Matrix innovations = present.innovations(problem().traits(), expected);
  const bool finite = belief_.covariance.is_finite() && expected.is_finite() && sensor.is_finite();
  const auto result = condition(belief_, sensor.pick_rows(present.indices),
                                present.block_of(local.noise(mean())), innovations);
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

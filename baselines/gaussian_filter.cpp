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

double GaussianFilter::analyse_linear(const Present& present) {
  if (!sensors_) {
    auto [value, jacobian] = model().linearize_observation(std::vector<double>(mean().size()));
    sensors_ = {std::move(jacobian), std::move(value), problem().noise};
  }
  const auto& [sensor, offset, noise] = *sensors_;
  const Index count = std::ssize(present.indices);
  if (innovations_.rows() != count) innovations_ = Matrix(count, 1);
  for (Index k = 0; k < count; ++k) {
    const int row = present.indices[k];
    double expected = 0;
    for (Index i = 0; i < sensor.columns(); ++i) expected += sensor(row, i) * mean()[i];
    innovations_(k, 0) =
        wrapped(present.values[k] - (expected + offset(row, 0)), problem().traits().period(row));
  }
  note_analysis(present, sensor, noise, innovations_);
  return condition_on(belief_, present, sensor, noise, innovations_);
}

double GaussianFilter::analyse(const Present& present) {
  const ModelTraits& traits = problem().traits();
  if (traits.linear_sensors && !traits.timed_sensors && traits.noise == SensorNoise::kConstant)
    return analyse_linear(present);
  const LocalModel local = model();
  const auto [expected, sensor] = local.linearize_observation(mean());
  const Matrix noise = local.noise(mean());
  const Matrix innovations = present.innovations(traits, expected);
  note_analysis(present, sensor, noise, innovations);
  return condition_on(belief_, present, sensor, noise, innovations);
}

double GaussianFilter::condition_on(Belief& belief, const Present& present, const Matrix& sensor,
                                    const Matrix& noise, const Matrix& innovations) {
  const auto result =
      condition_on_rows(belief, sensor, noise, present.indices, innovations, variances_);
  if (!result && belief.covariance.is_finite() && innovations.is_finite() && sensor.is_finite()) {
    throw BlowUp(fmt::format(
        "at {} = {} an observation has no variance, neither of its own nor from the state",
        problem().time.column, now()));
  }
  if (!result) blow_up("the covariance is no longer finite");
  check_innovations(present, innovations.values(), variances_);
  return *result;
}

Estimate GaussianFilter::estimate() { return {mean(), deviations_of(belief_.covariance)}; }

Cholesky GaussianFilter::factorized() {
  if (auto exact = Cholesky::of(belief_.covariance)) return *exact;
  warn(0, "the covariance is singular, so the density is that of a regularised one");
  return regular_cholesky(belief_.covariance, mean()).cholesky;
}

}  // namespace ddf

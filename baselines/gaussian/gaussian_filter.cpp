#include "baselines/gaussian/gaussian_filter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/algebra/vectors.hpp"

namespace ddf {

void Divergence::note(double time, std::span<const int> sensors,
                      std::span<const double> innovations, std::span<const double> variances) {
  constexpr int kRowsToRecover = 10;
  constexpr double kExplosion = 1e6;
  widest.resize(std::max<std::size_t>(widest.size(), sensors.back() + 1));
  bool outlier = false;
  for (std::size_t k = 0; k < sensors.size(); ++k) {
    double& own = widest[sensors[k]];
    has_exploded = has_exploded || (since && own > 0 && variances[k] > kExplosion * own);
    own = std::max(own, variances[k]);
    outlier = outlier || std::pow(innovations[k] / kOutlierDeviations, 2) > variances[k];
  }
  ordinary_rows = outlier ? 0 : std::min(ordinary_rows + 1, kRowsToRecover);
  if (outlier && !since) since = time;
  if (ordinary_rows == kRowsToRecover) since.reset();
}

void GaussianFilter::start() {
  state_ = {match_moments(problem().prior), smoothed_};
  divergence_ = {};
}

void GaussianFilter::reset() {
  LinearStep step = LinearStep::identity(problem().states());
  for (const int i : problem().resets) step.matrix(i, i) = 0;
  state_.move(step);
}

/// Fills in the sensors and the innovations.
void GaussianFilter::linearize_sensors(const Present& present) {
  const ModelTraits& traits = problem().traits();
  if (!traits.linear_sensors || traits.timed_sensors || traits.noise != SensorNoise::kConstant) {
    const LocalModel local = model();
    auto [expected, jacobian] = local.linearize_observation(mean());
    sensors_ = {std::move(jacobian), local.noise(mean())};
    innovations_ = present.innovations(traits, expected);
    return;
  }
  if (offsets_.rows() == 0) {
    auto [value, jacobian] = model().linearize_observation(std::vector<double>(mean().size()));
    sensors_ = {std::move(jacobian), problem().noise};
    offsets_ = std::move(value);
  }
  const Index count = std::ssize(present.indices);
  if (innovations_.rows() != count) innovations_ = Matrix(count, 1);
  for (Index k = 0; k < count; ++k) {
    const int j = present.indices[k];
    const double expected = dot_product(sensors_.matrix.row(j), mean()) + offsets_(j, 0);
    innovations_(k, 0) = wrapped(present.values[k] - expected, traits.period(j));
  }
}

double GaussianFilter::analyse(const Present& present) {
  linearize_sensors(present);
  if (const auto quick =
          state_.try_condition(sensors_, present.indices, innovations_, variances_)) {
    check_row(present, innovations_);
    return *quick;
  }
  return condition_root(
      present, product_with_zeros(sensors_.matrix.pick_rows(present.indices), state_.factor()),
      present.block_of(sensors_.noise), innovations_);
}

double GaussianFilter::condition_root(const Present& present, const Matrix& slopes,
                                      const Matrix& noise, const Matrix& innovations) {
  if (!slopes.is_finite() || !noise.is_finite() || !innovations.is_finite()) {
    blame_divergence();
    blow_up("the prediction is no longer finite");
  }
  variances_ = deviations_from(slopes, state_.diffuse_count());
  for (Index k = 0; k < noise.rows(); ++k) {
    const double variance = variances_[k] * variances_[k] + noise(k, k);
    variances_[k] = variance > 0 ? variance : HUGE_VAL;  // A certain value is checked below.
  }
  const auto [log_likelihood, contradictions] = state_.condition(slopes, noise, innovations);
  check_contradictions(present, contradictions);
  check_row(present, innovations);
  return log_likelihood;
}

void GaussianFilter::check_row(const Present& present, const Matrix& innovations) {
  check_innovations(present, innovations.values(), variances_);
  if (problem().traits().linear()) return;
  divergence_.note(now(), present.indices, innovations.values(), variances_);
  if (divergence_.has_exploded) blame_divergence();
}

void GaussianFilter::blame_divergence() const {
  if (!divergence_.since) return;
  const bool steps_may_matter = !problem().traits().is_map && !integration().free_step;
  throw BlowUp(fmt::format(
      "the filter blew up at {0} = {1} because it had lost the state: from {0} = {2} on, "
      "observations lay far from its predictions, so one Gaussian no longer described the state. "
      "Check those observations; if they are right, {3}use enkf",
      problem().time.column, now(), *divergence_.since,
      steps_may_matter ? "raise time.substeps or " : ""));
}

void GaussianFilter::check_contradictions(const Present& present,
                                          std::span<const double> contradictions) const {
  constexpr double kRounding = 1e-9;
  for (std::size_t k = 0; k < contradictions.size(); ++k) {
    if (contradictions[k] == 0) continue;
    double size = std::abs(present.values[k]);
    for (const double x : mean()) size = std::max(size, std::abs(x));
    if (std::abs(contradictions[k]) <= kRounding * size) continue;
    throw BlowUp(
        fmt::format("at {} = {} the observation {} = {} has no variance, neither of its own nor "
                    "from the state, yet differs from its prediction of {:.10g}; give it an "
                    "observation.variance above zero",
                    problem().time.column, now(), problem().observation_names[present.indices[k]],
                    present.values[k], present.values[k] - contradictions[k]));
  }
}

void GaussianFilter::require_proper() const {
  if (state_.diffuse_count() == 0) return;
  throw InputError(fmt::format(
      "at {} = {} the observations have not yet pinned down every state of infinite "
      "prior.variance, so the state has no density; ask at a later row, or give a finite variance",
      problem().time.column, now()));
}

Gaussian GaussianFilter::moments(Index /*member*/) {
  require_proper();
  return {mean(), state_.particles().covariance};
}

std::vector<double> GaussianFilter::log_density(std::span<const double> points) {
  require_proper();
  // The factor is a triangle, and is square unless the covariance is singular.
  if (const auto exact = Cholesky::of_factor(KalmanState(state_).factor()))
    return gaussian_log_density(*exact, mean(), points);
  warn(0, "the covariance is singular, so the density is that of a regularised one");
  return gaussian_log_density(regular_cholesky(moments(0).covariance, mean()).cholesky, mean(),
                              points);
}

std::vector<double> GaussianFilter::sample(Index count) {
  require_proper();
  const Matrix factor = KalmanState(state_).factor();
  const Matrix draws = (repeat_column(mean(), count) +
                        factor * standard_normals(side_stream(), factor.columns(), count))
                           .transposed();
  return draws.values();
}

}  // namespace ddf

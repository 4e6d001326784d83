#include "host/methods/mixture/dense_update.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "host/methods/mixture/head.hpp"
#include "host/networks/integration.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// The prediction's share in a proposal. It bounds the weights where linearising misleads.
constexpr double kDefensiveShare = 0.25;

constexpr double kDeviationsCovered = 8;
constexpr double kNegligibleWeight = 1e-7;
/// Quadrature closes in on a posterior that has fewer effective nodes than this, so many times.
constexpr double kResolvedNodes = 8;
constexpr int kMostZooms = 4;

struct Interval {
  double lower = std::numeric_limits<double>::infinity();
  double upper = -std::numeric_limits<double>::infinity();

  void cover(double centre, double sd) {
    lower = std::min(lower, centre - kDeviationsCovered * sd);
    upper = std::max(upper, centre + kDeviationsCovered * sd);
  }
};

}  // namespace

double DenseUpdate::linearize(const Mixture& prediction, const Present& present) {
  linearized_ = prediction;
  if (present.indices.empty() || !problem_.traits().gaussian_sensors()) return 0;
  std::vector<double> weights;
  for (Gaussian& part : linearized_) {
    const auto [expected, sensor] = model_->linearize_observation(part.mean);
    Belief belief{Matrix::column(part.mean), part.covariance};
    const auto result = condition(belief, sensor.pick_rows(present.indices),
                                  present.block_of(model_->noise(part.mean)),
                                  present.innovations(problem_.traits(), expected));
    if (!result || !belief.means.is_finite()) {
      linearized_ = prediction;
      return std::numeric_limits<double>::quiet_NaN();
    }
    weights.push_back(std::log(part.weight) + result->log_likelihoods.front());
    part = {std::as_const(belief).means.values(), belief.covariance};
  }
  const double log_evidence = normalize_log_weights(weights);
  for (std::size_t c = 0; c < weights.size(); ++c) linearized_[c].weight = weights[c];
  return log_evidence;
}

Estimate DenseUpdate::run(const Mixture& prediction, const Present& present,
                          const LocalModel& model, const Stream& stream) {
  model_.emplace(model);
  const double log_evidence = linearize(prediction, present);
  if (exact()) {
    const Gaussian moments = match_moments(linearized_);
    return {moments.mean, square_roots(moments.covariance.diagonal_entries()), log_evidence};
  }
  prediction_.assign(prediction);
  return settings_.method == NormalizerMethod::kQuadrature
             ? by_quadrature(prediction, present)
             : by_sampling(prediction, present, stream);
}

Estimate DenseUpdate::integrate(const Present& present, double log_cell) {
  backend_.run(GaussianEnergy{.gaussians = prediction_.mixture(),
                              .batch = batch(),
                              .points = points_.data(),
                              .energies = energies_.data(),
                              .accumulate = true});
  const double constant = likelihood_.add_energies(present, *model_,
                                                   {{settings_.samples, points_.data()},
                                                    linearized_.front().mean,
                                                    spare_.data(),
                                                    energies_.data()});
  const WeightSums sums = statistics_.normalize(batch(), energies_.data(), weights_.data());
  auto [means, variances] = statistics_.moments(batch(), points(), weights_.data());
  return {std::move(means), square_roots(std::move(variances)),
          sums.log_sums.front() + log_cell - constant, sums.effective_sizes.front()};
}

Estimate DenseUpdate::by_quadrature(const Mixture& prediction, const Present& present) {
  Interval range;
  Mixture both = prediction;
  append(both, linearized_);
  for (const Gaussian& part : both) {
    if (part.weight > kNegligibleWeight)
      range.cover(part.mean.front(), std::sqrt(part.covariance(0, 0)));
  }
  for (int zooms = 0;; ++zooms) {
    range = {std::max(range.lower, settings_.lower.value_or(range.lower)),
             std::min(range.upper, settings_.upper.value_or(range.upper))};
    const double spacing = (range.upper - range.lower) / static_cast<double>(settings_.samples);
    points_.upload(midpoints(range.lower, range.upper, settings_.samples));
    energies_.zero();
    Estimate estimate = integrate(present, std::log(spacing));
    if (!(*estimate.ess < kResolvedNodes) || zooms == kMostZooms) return estimate;
    range = {};
    range.cover(estimate.mean.front(), estimate.sd.front() + spacing / 2);
  }
}

Estimate DenseUpdate::by_sampling(const Mixture& prediction, const Present& present,
                                  const Stream& stream) {
  Mixture parts;
  for (const auto& [mean, covariance, weight] : linearized_) {
    parts.push_back({mean, settings_.inflation * covariance, (1 - kDefensiveShare) * weight});
  }
  for (const auto& [mean, covariance, weight] : prediction)
    parts.push_back({mean, covariance, kDefensiveShare * weight});
  proposal_.assign(parts);
  backend_.run(SampleGaussians{proposal_.mixture(), batch(), {stream}, points_.data()});
  energies_.zero();
  backend_.run(
      importance_correction(proposal_.mixture(), batch(), points_.data(), energies_.data()));
  return integrate(present, -std::log(static_cast<double>(settings_.samples)));
}

std::vector<double> DenseUpdate::sample(Index count, const Stream& stream) {
  if (exact()) return sample_mixture(backend_, linearized_, stream, count);
  Buffer<float> drawn(backend_, problem_.states() * count);
  statistics_.resample({.samples = settings_.samples, .weights = weights_.data(), .count = count},
                       points(), settings_.samples, drawn.data());
  return transpose_as<double>(drawn.download(), problem_.states());
}

}  // namespace ddf

#include "host/methods/deep/free/integrator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"
#include "host/networks/integration.hpp"

namespace ddf {
namespace {

/// The least precision of a fit, as a share of the points' own. One fit so at most doubles a
/// deviation.
constexpr double kLeastCurvature = 0.25;
constexpr int kMostHalvings = 20;

Matrix row_means(const Matrix& rows) {
  const std::vector<double> shares(rows.columns(), 1 / static_cast<double>(rows.columns()));
  return rows * Matrix::column(shares);
}

/// The Gaussian whose energy has, in the least-squares sense, these gradients at these points, each
/// [d][count]. It is exact for a Gaussian density wherever the points lie, and since it uses no
/// weights it cannot collapse. Where the energy curves too little or the wrong way, it goes only
/// part of the way from the points' own Gaussian.
Gaussian newton_fit(const Matrix& points, const Matrix& gradients) {
  const Matrix centre = row_means(points);
  const Matrix deviations =
      (points - repeat_column(centre.values(), points.columns())).transposed();
  const double share = 1 / static_cast<double>(points.columns());
  const Matrix covariance = share * (deviations.transposed() * deviations);
  const Cholesky spread = regular_cholesky(covariance, centre.values()).cholesky;

  // In coordinates z, with x = centre + L z, the points are white, so regression is a product.
  const Matrix& factor = spread.factor();
  const Matrix slope = factor.transposed() * row_means(gradients);
  const Matrix cross = spread.whiten(share * (gradients * deviations).transposed()) * factor;
  const Matrix identity = Matrix::identity(points.rows());
  const Matrix change = 0.5 * (cross + cross.transposed()) - identity;

  double stride = 1;
  for (int halving = 0; halving < kMostHalvings && slope.is_finite(); ++halving, stride /= 2) {
    const Matrix curvature = identity + stride * change;
    const std::optional<Cholesky> precision = Cholesky::of(curvature);
    if (!precision || !Cholesky::of(curvature - kLeastCurvature * identity)) continue;
    const Matrix mean = centre - stride * (factor * precision->solve(slope));
    return {mean.values(), congruence(factor, precision->solve(identity))};
  }
  return {centre.values(), covariance};
}

}  // namespace

Integrator::Integrator(Backend& backend, const Config& config, const Climatology& climatology,
                       Index samples)
    : backend_(backend), config_(config), climatology_(climatology), samples_(samples) {
  if (config.settings.normalizer.method != NormalizerMethod::kQuadrature)
    proposal_.emplace(backend, config, climatology);
}

Index Integrator::capacity() const {
  constexpr Index kFloats = Index{1} << 23;
  const Index per_sample = d_ + config_.problem.observed() + 8;
  return std::clamp<Index>(kFloats / (samples_ * per_sample), 1, 1024);
}

void Integrator::restart(SequenceRange sequences, std::uint32_t series) {
  sequences_ = sequences;
  observed_ = 0;
  stream_.series = series;
  stream_.first_sample = static_cast<std::uint32_t>(sequences.first * samples_);
  points_.reserve(d_ * std::max(batch().samples(), rounds() > 0 ? probes().samples() : 0));
  weights_.reserve(batch().samples());
  if (proposal_) proposal_->restart(sequences);
}

const float* Integrator::probe(int round) {
  const auto step = static_cast<std::uint32_t>(observed_ * rounds() + round);
  const auto first = static_cast<std::uint32_t>(sequences_.first * probes().group_size);
  const Stream stream{stream_.seed, Purpose::kProbes, stream_.series, step, first};
  backend_.run(
      SampleGaussians{proposal_->gaussians(observed_), probes(), {stream}, points_.data()});
  return points_.data();
}

void Integrator::refit(const float* gradients) {
  const Batch batch = probes();
  const auto fetch = [&](const float* source) {
    std::vector<float> values(d_ * batch.samples());
    backend_.download(values.data(), source, values.size() * sizeof(float));
    return Matrix(d_, batch.samples(), std::vector<double>(values.begin(), values.end()));
  };
  const Matrix points = fetch(points_.data());
  const Matrix slopes = fetch(gradients);
  Mixture fits;
  for (Index first = 0; first < batch.samples(); first += batch.group_size) {
    fits.push_back(newton_fit(points.block(0, first, d_, batch.group_size),
                              slopes.block(0, first, d_, batch.group_size)));
  }
  proposal_->replace(std::move(fits));
}

std::pair<double, double> Integrator::range() const {
  // The networks have seen nothing beyond the simulated range, so the margin is small.
  const double margin = 0.1 * (climatology_.upper[observed_] - climatology_.lower[observed_]);
  const NormalizerSettings& settings = config_.settings.normalizer;
  const double lower = settings.lower.value_or(climatology_.lower[observed_] - margin);
  const double upper = settings.upper.value_or(climatology_.upper[observed_] + margin);
  if (lower < upper) return {lower, upper};
  throw InputError(fmt::format(
      "the quadrature range from {} to {} is empty; set both normalizer.lower and normalizer.upper",
      lower, upper));
}

Rows Integrator::place() {
  if (proposal_) {
    stream_.step = static_cast<std::uint32_t>(observed_);
    drawn_from_ = proposal_->gaussians(observed_);
    backend_.run(SampleGaussians{drawn_from_, batch(), {stream_}, points_.data()});
    return points();
  }
  const auto [lower, upper] = range();
  const std::vector<float> nodes = midpoints(lower, upper, samples_);
  std::vector<float> all;
  for (Index member = 0; member < sequences_.count; ++member) append(all, nodes);
  points_.upload(all);
  return points();
}

WeightSums Integrator::integrate(float* energies) {
  if (proposal_)
    backend_.run(importance_correction(drawn_from_, batch(), points_.data(), energies));
  const double length = proposal_ ? 1 : range().second - range().first;
  WeightSums sums = statistics_.normalize(batch(), energies, weights_.data());
  for (double& sum : sums.log_sums) sum += std::log(length / static_cast<double>(samples_));
  return sums;
}

std::vector<double> Integrator::end_weights() const {
  const std::vector<float> weights = weights_.download(0, batch().samples());
  std::vector<double> ends(sequences_.count);
  for (Index s = 0; s < sequences_.count; ++s)
    ends[s] = std::max(weights[s * samples_], weights[(s + 1) * samples_ - 1]);
  return ends;
}

std::vector<double> Integrator::resample(Index count) {
  Buffer<float> drawn(backend_, d_ * count);
  std::vector<double> all;
  for (Index first = 0; first < batch().samples(); first += samples_) {
    statistics_.resample({.samples = samples_, .weights = weights_.data() + first, .count = count},
                         {d_, points_.data() + first}, batch().samples(), drawn.data());
    append(all, transpose_as<double>(drawn.download(), d_));
  }
  return all;
}

}  // namespace ddf

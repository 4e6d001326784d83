#include "host/methods/mixture/banded_update.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>

#include "core/base/layout.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

int band_span(const MixtureShape& shape, const std::map<int, double>& support) {
  const auto position = [&](int site) { return band_position(shape, site); };
  const auto [first, last] = std::ranges::minmax(support | std::views::keys, {}, position);
  return position(last) - position(first);
}

/// For each sensor, its slopes by site: at least one, even if it is constant.
std::vector<std::map<int, double>> supports_of(const SparseMatrix& slopes, int sensors) {
  std::vector<std::map<int, double>> supports(sensors);
  for (const auto& [sensor, site, slope] : slopes) supports[sensor][site] = slope;
  for (std::map<int, double>& support : supports) {
    if (support.empty()) support[0] = 0;
  }
  return supports;
}

}  // namespace

BandedUpdate::BandedUpdate(Backend& backend, const Problem& problem, const MixtureShape& shape,
                           const Spreads& pooled)
    : backend_(backend),
      pooled_(pooled),
      op_{.shape = shape,
          .bandwidth = std::min((shape.wraps() ? 2 : 1) * shape.band, shape.states() - 1)},
      sites_(backend, 0),
      weights_(backend, 0),
      scaling_(backend, 0),
      points_(backend, 0),
      outputs_(backend, 0) {
  if (applies_to(problem)) {
    add_sensors(problem);
  } else {
    op_.shape.sensors = 0;
  }
}

bool BandedUpdate::applies_to(const Problem& problem) {
  const ModelTraits& traits = problem.traits();
  const bool fixed =
      traits.noise == SensorNoise::kConstant && !traits.timed_sensors && traits.periods.empty();
  return fixed && traits.linear_sensors && problem.noise.is_diagonal();
}

void BandedUpdate::add_sensors(const Problem& problem) {
  const LocalModel model(problem, problem.first_context());
  const auto mean = std::span(pooled_.mean).first(problem.states());
  const Matrix centre = model.observation(mean);
  const auto supports = supports_of(model.observation_slopes(mean), problem.observed());
  const std::size_t terms = std::ranges::max(supports, {}, &std::map<int, double>::size).size();
  std::vector<std::int32_t> sites;
  std::vector<float> weights;
  std::vector<float> scaling = to_floats(centre.values());
  for (Index j = 0; j < problem.observed(); ++j) {
    const double scale = 1 / std::sqrt(problem.noise(j, j));
    scaling.push_back(static_cast<float>(scale));
    for (const auto& [site, slope] : supports[j]) {
      sites.push_back(site);
      weights.push_back(static_cast<float>(scale * slope * pooled_.sd[site]));
    }
    sites.resize((j + 1) * terms, supports[j].begin()->first);
    weights.resize(sites.size());
    op_.bandwidth = std::max(op_.bandwidth, band_span(op_.shape, supports[j]));
  }
  sites_ = {backend_, sites};
  weights_ = {backend_, weights};
  scaling_ = {backend_, scaling};
  op_.sensors = {static_cast<int>(terms),
                 sites_.data(),
                 weights_.data(),
                 {scaling_.data(), scaling_.data() + problem.observed()}};
}

void BandedUpdate::pose(Index members, const float* heads, const float* observations) {
  op_.sequences = members;
  op_.head = heads;
  op_.observations = observations;
  results_.clear();
}

void BandedUpdate::run(Index more) {
  if (!results_.empty() && result_count() + more <= outputs_.size()) return;
  const Index scalars = op_.shape.components * op_.sequences;
  const Index vectors = op_.shape.states() * scalars;
  outputs_.reserve(result_count() + more);
  op_.means = outputs_.data();
  op_.variances = op_.means + vectors;
  op_.log_peaks = op_.variances + vectors;
  op_.log_evidences = op_.log_peaks + scalars;
  backend_.run(op_);
}

std::vector<double> BandedUpdate::log_densities(std::span<const double> points) {
  constexpr double kFarthest = 1e30;
  const Index d = op_.shape.states();
  const Index samples = std::ssize(points) / d;
  std::vector<float> standardized(points.size());
  for (Index s = 0; s < samples; ++s) {
    for (Index i = 0; i < d; ++i) {
      standardized[i * samples + s] = static_cast<float>(
          std::clamp((points[s * d + i] - pooled_.mean[i]) / pooled_.sd[i], -kFarthest, kFarthest));
    }
  }
  run(samples);
  backend_.run(MixtureDensity{op_, samples / op_.sequences, points_.hold(standardized),
                              outputs_.data() + result_count()});
  const Index known = std::ssize(results_);
  std::vector<double> values = outputs_.download(known, result_count() + samples - known);
  append(results_, std::span(values).first(result_count() - known));
  values.erase(values.begin(), values.end() - samples);

  double log_volume = 0;
  for (Index i = 0; i < d; ++i) log_volume += std::log(pooled_.sd[i]);
  for (double& value : values) value -= log_volume;
  return values;
}

Estimate BandedUpdate::estimate(Index member) {
  if (results_.empty()) {
    run(0);
    results_ = outputs_.download(0, result_count());
  }
  const Index d = op_.shape.states();
  const Index components = op_.shape.components;
  std::vector<double> weights(components);
  for (Index c = 0; c < components; ++c) weights[c] = result((2 * d + 1) * components + c, member);
  Estimate estimate{std::vector<double>(d), std::vector<double>(d), normalize_log_weights(weights)};
  for (Index i = 0; i < d; ++i) {
    double mean = 0;
    double variance = 0;
    for (Index c = 0; c < components; ++c) mean += weights[c] * result(c * d + i, member);
    for (Index c = 0; c < components; ++c) {
      const double offset = result(c * d + i, member) - mean;
      variance += weights[c] * (result((components + c) * d + i, member) + offset * offset);
    }
    estimate.mean[i] = pooled_.mean[i] + pooled_.sd[i] * mean;
    estimate.sd[i] = pooled_.sd[i] * std::sqrt(variance);
  }
  return estimate;
}

Prediction BandedUpdate::prediction(Index member, std::span<const float> heads) const {
  std::vector<double> head;
  for (Index at = member; at < std::ssize(heads); at += op_.sequences) head.push_back(heads[at]);
  return {op_.shape, pooled_, std::move(head)};
}

}  // namespace ddf

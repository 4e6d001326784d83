#include "host/methods/mixture/head.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>

#include "core/base/layout.hpp"
#include "host/networks/state_graph.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

int band_span(const MixtureShape& shape, const std::map<int, double>& support) {
  const auto position = [&](int site) { return band_position(shape, site); };
  const auto [first, last] = std::ranges::minmax(support | std::views::keys, {}, position);
  return position(last) - position(first);
}

/// For each sensor, its slopes by the states' places in the order: at least one, even if it is
/// constant.
std::vector<std::map<int, double>> supports_of(const SparseMatrix& slopes, int sensors,
                                               const std::vector<int>& order) {
  const std::vector<int> position = positions_in(order);
  std::vector<std::map<int, double>> supports(sensors);
  for (const auto& [sensor, state, slope] : slopes) supports[sensor][position[state]] = slope;
  for (std::map<int, double>& support : supports) {
    if (support.empty()) support[0] = 0;
  }
  return supports;
}

Spreads in_order(const Spreads& given, const std::vector<int>& order) {
  Spreads result = given;
  for (std::size_t site = 0; site < order.size(); ++site) {
    result.mean[site] = given.mean[order[site]];
    result.sd[site] = given.sd[order[site]];
  }
  return result;
}

}  // namespace

bool has_banded_update(const Problem& problem) {
  const ModelTraits& traits = problem.traits();
  const bool fixed =
      traits.noise == SensorNoise::kConstant && !traits.timed_sensors && traits.periods.empty();
  return fixed && traits.linear_sensors && problem.noise.is_diagonal();
}

double normalize_log_weights(std::span<double> logs) {
  const double most = std::ranges::max(logs);
  if (std::isinf(most)) return most;
  double sum = 0;
  for (double& value : logs) sum += value = std::exp(value - most);
  for (double& value : logs) value /= sum;
  return most + std::log(sum);
}

MixtureHead::MixtureHead(Backend& backend, const TrainedModel& model)
    : backend_(backend),
      order_(model.config.own<MixtureSettings>().order),
      op_{mixture_architecture(model.config).shape},
      pooled_(in_order(pooled_spreads(model.climatology, op_.shape), order_)) {
  op_.bandwidth = std::min((op_.shape.wraps() ? 2 : 1) * op_.shape.band, op_.shape.states() - 1);
  if (has_banded_update(model.config.problem)) {
    add_sensors(model.config.problem);
  } else {
    op_.shape.sensors = 0;
  }
}

void MixtureHead::add_sensors(const Problem& problem) {
  const LocalModel model(problem, problem.first_context());
  std::vector<double> mean(problem.states());
  for (int i = 0; i < problem.states(); ++i) mean[order_[i]] = pooled_.mean[i];
  const Matrix centre = model.observation(mean);
  const auto supports = supports_of(model.observation_slopes(mean), problem.observed(), order_);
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
  sensor_scaling_ = {backend_, scaling};
  op_.sensors = {static_cast<int>(terms),
                 sites_.data(),
                 weights_.data(),
                 {sensor_scaling_.data(), sensor_scaling_.data() + problem.observed()}};
}

void MixtureHead::set(Index members, const Buffer<float>& heads, const float* observations) {
  op_.sequences = members;
  op_.head = heads.data();
  op_.observations = observations;
  heads_ = &heads;
  results_.clear();
  fetched_heads_.clear();
}

void MixtureHead::run(Index more) {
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

std::vector<double> MixtureHead::log_densities(std::span<const double> points) {
  constexpr double kFarthest = 1e30;
  const Index d = op_.shape.states();
  const Index samples = std::ssize(points) / d;
  std::vector<float> standardized(points.size());
  for (Index s = 0; s < samples; ++s) {
    for (Index i = 0; i < d; ++i) {
      standardized[i * samples + s] = static_cast<float>(std::clamp(
          (points[s * d + order_[i]] - pooled_.mean[i]) / pooled_.sd[i], -kFarthest, kFarthest));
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

Estimate MixtureHead::estimate(Index member) {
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
    estimate.mean[order_[i]] = pooled_.mean[i] + pooled_.sd[i] * mean;
    estimate.sd[order_[i]] = pooled_.sd[i] * std::sqrt(variance);
  }
  return estimate;
}

Mixture MixtureHead::prediction(Index member) {
  if (fetched_heads_.empty()) fetched_heads_ = heads_->download();
  const MixtureShape& shape = op_.shape;
  const int d = shape.states();
  const auto entry = [&](Index at) -> double {
    return fetched_heads_[at * op_.sequences + member];
  };
  std::vector<double> weights(shape.components);
  for (int e = 0; e < shape.components * shape.cells; ++e) weights[e / shape.cells] += entry(e);
  normalize_log_weights(weights);

  Matrix to_states(d, d);
  for (int i = 0; i < d; ++i) to_states(order_[i], i) = pooled_.sd[i];
  Mixture mixture;
  for (int c = 0; c < shape.components; ++c) {
    std::vector<double> mean(d);
    Matrix factor(d, d);  // The precision is UᵀU for this U; see MixtureShape.
    for (int i = 0; i < d; ++i) {
      const auto at = [&](int row) { return entry(shape.site_entry(row, i)); };
      mean[order_[i]] = pooled_.mean[i] + pooled_.sd[i] * at(shape.mean_row(c));
      factor(i, i) = std::exp(at(shape.sharpness_row(c)));
      for (int j = 0; j < shape.couplings(i); ++j)
        factor(i, shape.coupled(i, j)) = -factor(i, i) * at(shape.coupling_row(c, j));
    }
    const Cholesky precision =
        regular_cholesky(factor.transposed() * factor, std::vector<double>(d)).cholesky;
    mixture.push_back(
        {std::move(mean), congruence(to_states, precision.solve(Matrix::identity(d))), weights[c]});
  }
  return mixture;
}

}  // namespace ddf

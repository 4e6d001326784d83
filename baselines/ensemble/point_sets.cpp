#include "baselines/ensemble/point_sets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra/vectors.hpp"

namespace ddf {
namespace {

/// The weights as shares of their sum. Empty weights are equal.
std::vector<double> shares_of(std::span<const double> weights, Index count) {
  std::vector<double> shares(weights.begin(), weights.end());
  shares.resize(count, 1);
  const double total = std::reduce(shares.begin(), shares.end());
  for (double& share : shares) share /= total;
  return shares;
}

/// It sums distances from the first point, so an entry that all points share comes out exactly.
std::vector<double> mean_point(const Matrix& points, std::span<const double> shares) {
  std::vector<double> mean(points.columns());
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < points.columns(); ++i)
      mean[i] += shares[s] * (points(s, i) - points(0, i));
  }
  for (Index i = 0; i < points.columns(); ++i) mean[i] += points(0, i);
  return mean;
}

}  // namespace

double effective_size(std::span<const double> weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  return sum * sum / squared_length(weights);
}

std::vector<double> weights_of(std::span<const double> energies) {
  const double least = std::ranges::min(energies);
  std::vector<double> weights(energies.size());
  std::ranges::transform(energies, weights.begin(),
                         [least](double energy) { return std::exp(least - energy); });
  return weights;
}

std::vector<int> systematic_ancestors(std::span<const double> weights, Index count, double offset) {
  const double spacing =
      std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(count);
  std::vector<int> ancestors(count);
  int ancestor = 0;
  double passed = weights.front();
  for (Index j = 0; j < count; ++j) {
    const double position = (static_cast<double>(j) + offset) * spacing;
    while (passed <= position && ancestor + 1 < std::ssize(weights)) passed += weights[++ancestor];
    ancestors[j] = ancestor;
  }
  return ancestors;
}

Gaussian moments_of(const Matrix& points, std::span<const double> weights) {
  const Index d = points.columns();
  const std::vector<double> shares = shares_of(weights, points.rows());
  std::vector<double> mean = mean_point(points, shares);
  Matrix covariance(d, d);
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < d && shares[s] > 0; ++i) {
      const double scaled = shares[s] * (points(s, i) - mean[i]);
      for (Index j = 0; j <= i; ++j) covariance(i, j) += scaled * (points(s, j) - mean[j]);
    }
  }
  for (Index i = 0; i < d; ++i) {
    for (Index j = 0; j < i; ++j) covariance(j, i) = covariance(i, j);
  }
  return {std::move(mean), std::move(covariance)};
}

Estimate estimate_of(const Particles& particles) {
  const Matrix& points = particles.points;
  const std::vector<double> shares = shares_of(particles.weights, points.rows());
  const std::vector<double> mean = mean_point(points, shares);
  std::vector<double> variances(mean.size());
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < points.columns(); ++i)
      variances[i] += shares[s] * std::pow(points(s, i) - mean[i], 2);
  }
  return {mean, square_roots(variances)};
}

Matrix repeat_row(std::span<const double> point, Index count) {
  Matrix result(count, std::ssize(point));
  for (Index s = 0; s < count; ++s) std::ranges::copy(point, result.row(s).begin());
  return result;
}

Matrix anomalies_of(const Matrix& points) {
  return points - repeat_row(mean_point(points, shares_of({}, points.rows())), points.rows());
}

Matrix spread_by(double factor, const Matrix& points) {
  return factor == 1 ? points : points + (factor - 1) * anomalies_of(points);
}

Support::Support(const Matrix& points, bool is_bounded) : entries_(points.columns()) {
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < points.columns(); ++i) {
      const double value = points(s, i);
      Entry& entry = entries_[i];
      entry.whole = entry.whole && value == std::floor(value);
      entry.nonnegative = entry.nonnegative && is_bounded && value >= 0;
      entry.at_most_one = entry.at_most_one && entry.nonnegative && value <= 1;
    }
  }
}

void Support::confine(std::span<double> state) const {
  for (std::size_t i = 0; i < state.size(); ++i) {
    if (entries_[i].whole) state[i] = std::round(state[i]);
    if (entries_[i].nonnegative) state[i] = std::abs(state[i]);
    if (entries_[i].at_most_one) state[i] = std::abs(std::remainder(state[i], 2));
  }
}

}  // namespace ddf

#include "baselines/particle/point_sets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ddf {

double effective_size(std::span<const double> weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  return sum * sum / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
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
  const auto weight = [&](Index s) { return weights.empty() ? 1 : weights[s]; };
  double total = 0;
  std::vector<double> mean(d);
  // Sums of distances from one point are exact for an entry that all the points share.
  for (Index s = 0; s < points.rows(); ++s) {
    total += weight(s);
    for (Index i = 0; i < d; ++i) mean[i] += weight(s) * (points(s, i) - points(0, i));
  }
  for (Index i = 0; i < d; ++i) mean[i] = points(0, i) + mean[i] / total;
  Matrix covariance(d, d);
  for (Index s = 0; s < points.rows(); ++s) {
    for (Index i = 0; i < d && weight(s) > 0; ++i) {
      const double scaled = weight(s) / total * (points(s, i) - mean[i]);
      for (Index j = 0; j <= i; ++j) covariance(i, j) += scaled * (points(s, j) - mean[j]);
    }
  }
  for (Index i = 0; i < d; ++i) {
    for (Index j = 0; j < i; ++j) covariance(j, i) = covariance(i, j);
  }
  return {std::move(mean), std::move(covariance)};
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

#include "core/marginal.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf {

Marginal::Marginal(std::vector<Component> components) : components_(std::move(components)) {
  std::erase_if(components_, [](const Component& part) { return part.weight == 0; });
  double total = 0;
  for (const Component& part : components_) total += part.weight;
  // Summing about one of the values keeps the digits of a narrow distribution far from zero.
  const double origin = components_.front().mean;
  double offset = 0;
  for (Component& part : components_) {
    part.weight /= total;
    offset += part.weight * (part.mean - origin);
  }
  mean_ = origin + offset;
  double variance = 0;
  for (const auto& [weight, mean, sd] : components_)
    variance += weight * ((mean - mean_) * (mean - mean_) + sd * sd);
  sd_ = std::sqrt(variance);
}

double Marginal::probability(double x) const {
  double sum = 0;
  for (const auto& [weight, mean, sd] : components_) {
    if (sd > 0) {
      sum += weight * std::erfc((mean - x) / (sd * std::numbers::sqrt2)) / 2;
    } else if (mean <= x) {
      sum += weight;
    }
  }
  return sum;
}

double Marginal::density(double x) const {
  double sum = 0;
  for (const auto& [weight, mean, sd] : components_) {
    if (sd > 0) sum += weight / sd * std::exp(-std::pow((x - mean) / sd, 2) / 2);
  }
  return sum * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

// Newton's method, which halves the bracket instead whenever it would leave it.
double Marginal::solve(double level) const {
  constexpr int kMostSteps = 200;
  // Cantelli's inequality bounds the quantiles of any distribution.
  double low = mean_ - sd_ * std::sqrt((1 - level) / level);
  double high = mean_ + sd_ * std::sqrt(level / (1 - level));
  // The first guess is the logistic approximation of a normal quantile.
  double x = mean_ + 0.57 * sd_ * std::log(level / (1 - level));
  for (int step = 0; step < kMostSteps; ++step) {
    const double excess = probability(x) - level;
    (excess < 0 ? low : high) = x;
    const double newton = x - excess / density(x);
    const double next = newton >= low && newton <= high ? newton : (low + high) / 2;
    if (std::abs(next - std::exchange(x, next)) <= 1e-10 * sd_) break;
  }
  return x;
}

std::vector<double> Marginal::order_statistics(std::span<const double> levels) const {
  std::vector<Component> sorted = components_;
  std::ranges::sort(sorted, {}, &Component::mean);
  for (std::size_t k = 1; k < sorted.size(); ++k) sorted[k].weight += sorted[k - 1].weight;
  std::vector<double> values;
  for (const double level : levels) {
    values.push_back(
        std::ranges::lower_bound(sorted.begin(), sorted.end() - 1, level, {}, &Component::weight)
            ->mean);
  }
  return values;
}

std::vector<double> Marginal::quantiles(std::span<const double> levels) const {
  if (levels.empty()) return {};
  if (std::ranges::all_of(components_, [](const Component& part) { return part.sd == 0; }))
    return order_statistics(levels);
  std::vector<double> values(levels.size());
  std::ranges::transform(levels, values.begin(), [&](double level) {
    if (std::isinf(sd_)) return level == 0.5 ? mean_ : std::copysign(sd_, level - 0.5);
    return solve(level);
  });
  return values;
}

}  // namespace ddf

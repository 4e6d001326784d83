#include "host/methods/deep/free/tails.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ddf {

Tails::Tails(double lower, double upper, double sd) : spacing_(sd / 4) {
  for (Index k = kNodes / 2; k-- > 0;)
    nodes_.push_back(lower - (static_cast<double>(k) + 0.5) * spacing_);
  for (Index k = 0; k < kNodes / 2; ++k)
    nodes_.push_back(upper + (static_cast<double>(k) + 0.5) * spacing_);
}

void Tails::add(std::span<const float> energies, double& log_constant, double& mean,
                double& variance) {
  double total = 1;
  double shift = 0;
  double square = variance;
  for (Index k = 0; k < kNodes; ++k) {
    const double weight = weights_.emplace_back(spacing_ * std::exp(-energies[k] - log_constant));
    total += weight;
    shift += weight * (nodes_[k] - mean);
    square += weight * std::pow(nodes_[k] - mean, 2);
  }
  if (total < 1 + 1 / 400.0) {
    weights_.clear();
    return;
  }
  for (double& weight : weights_) weight /= total;
  log_constant += std::log(total);
  mean += shift / total;
  variance = square / total - std::pow(shift / total, 2);
  rim_ = std::max(weights_.front(), weights_.back()) / spacing_ * std::sqrt(variance);
}

void Tails::mix_into(std::span<double> draws) const {
  const auto count = static_cast<double>(draws.size());
  const double wanted = std::round(count * std::reduce(weights_.begin(), weights_.end()));
  double due = 0;
  double given = 0;
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    for (due += count * weights_[k]; given + 0.5 < due && given < wanted; ++given)
      draws[static_cast<std::size_t>((given + 0.5) / wanted * count)] = nodes_[k];
  }
}

}  // namespace ddf

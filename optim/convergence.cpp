#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "core/marginal.hpp"
#include "optim/markov_chain.hpp"

namespace ddf::optim {
namespace {

constexpr double kLargestRhat = 100;

/// Each value's normal score. Equal values share the mean of their ranks.
std::vector<double> normal_scores(std::vector<double> values) {
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  for (double& value : values) {
    const auto equal = std::ranges::equal_range(sorted, value);
    const double rank = static_cast<double>(equal.begin() - sorted.begin()) +
                        (static_cast<double>(equal.size()) + 1) / 2;
    value = (rank - 0.375) / (static_cast<double>(sorted.size()) + 0.25);
  }
  return Marginal({{1, 0, 1}}).quantiles(values);
}

/// The halves of some Markov chains, which lie one after another in one array.
class Halves {
 public:
  Halves(std::vector<double> values, Index length) : values_(std::move(values)), length_(length) {
    std::vector<double> means;
    for (Index first = 0; first < std::ssize(values_); first += length) {
      const std::span<double> half = std::span(values_).subspan(first, length);
      means.push_back(mean_of(half));
      for (double& value : half) value -= means.back();
    }
    const auto n = static_cast<double>(length);
    within_ = autocovariance(0) * n / (n - 1);
    total_ =
        autocovariance(0) + std::pow(standard_error(means), 2) * static_cast<double>(means.size());
  }

  double rhat() const { return std::fmin(std::sqrt(total_ / within_), kLargestRhat); }

  // Geyer's sum of pairs of autocorrelations, while they are positive and fall.
  double ess() const {
    if (!(within_ > 0)) return 1;
    const auto correlation = [&](Index lag) {
      return lag == 0 ? 1 : 1 - (within_ - autocovariance(lag)) / total_;
    };
    double time = -1;
    double pair = HUGE_VAL;
    for (Index lag = 0; lag + 1 < length_; lag += 2) {
      pair = std::min(pair, correlation(lag) + correlation(lag + 1));
      if (pair <= 0) break;
      time += 2 * pair;
    }
    const auto count = static_cast<double>(values_.size());
    return count / std::max(time, 1 / std::log10(count));
  }

 private:
  double autocovariance(Index lag) const {
    double sum = 0;
    for (auto first = values_.begin(); first != values_.end(); first += length_)
      sum = std::inner_product(first + lag, first + length_, first, sum);
    return sum / static_cast<double>(values_.size());
  }

  std::vector<double> values_;  ///< Each draw less the mean of its half.
  Index length_;
  double within_ = 0, total_ = 0;
};

}  // namespace

Convergence convergence_of(const std::vector<std::vector<double>>& chains) {
  const Index length = std::ssize(chains.front()) / 2;
  std::vector<double> all;
  for (const std::vector<double>& chain : chains) append(all, std::span(chain).last(2 * length));
  const Halves bulk(normal_scores(all), length);
  const double middle = median(all);
  for (double& value : all) value = std::abs(value - middle);
  return {std::max(bulk.rhat(), Halves(normal_scores(all), length).rhat()), bulk.ess()};
}

}  // namespace ddf::optim

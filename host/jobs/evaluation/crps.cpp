#include "host/jobs/evaluation/crps.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf {
namespace {

double gaussian_crps(const Estimate& estimate, std::span<const double> state) {
  using std::numbers::inv_sqrtpi;
  using std::numbers::sqrt2;
  double sum = 0;
  for (std::size_t i = 0; i < state.size(); ++i) {
    const double miss = std::abs(state[i] - estimate.mean[i]);
    const double sd = estimate.sd[i];
    const double z = sd > 0 ? miss / (sd * sqrt2) : HUGE_VAL;
    sum += miss * std::erf(z) + sd * inv_sqrtpi * (sqrt2 * std::exp(-z * z) - 1);
  }
  return sum / static_cast<double>(state.size());
}

/// Points that only sample the distribution leave out the pairs of a point with itself, which would
/// make it too narrow. Many of equal weight are thinned to such a sample.
double points_crps(const Particles& particles, std::span<const double> state, bool are_draws) {
  constexpr Index kMostEqual = 512;
  const Matrix& points = particles.points;
  const Index count =
      particles.weights.empty() ? std::min(points.rows(), kMostEqual) : points.rows();
  const double pairs = are_draws || count < points.rows() ? 1 - 1 / static_cast<double>(count) : 1;
  std::vector<std::pair<double, double>> sorted(count);
  double score = 0;
  for (Index i = 0; i < points.columns(); ++i) {
    double total = 0;
    for (Index k = 0; k < count; ++k) {
      const Index s = k * points.rows() / count;
      sorted[k] = {points(s, i) - state[i], particles.weight(s)};
      total += particles.weight(s);
    }
    std::ranges::sort(sorted);
    double below = 0;
    for (const auto& [miss, weight] : sorted) {
      const double share = weight / total;
      score += share * (std::abs(miss) - miss * (2 * below + share - 1) / pairs);
      below += share;
    }
  }
  return score / static_cast<double>(points.columns());
}

std::vector<Particles> few_draws(Filter& filter, Index members, Index d) {
  constexpr Index kDraws = 64;
  const Matrix all(members * kDraws, d, filter.sample_marginals(kDraws));
  std::vector<Particles> draws(members);
  for (Index member = 0; member < members; ++member)
    draws[member] = {all.block(member * kDraws, 0, kDraws, d)};
  return draws;
}

}  // namespace

std::vector<double> crps_of(Filter& filter, const Config& config,
                            std::span<const Estimate> estimates, std::span<const double> states) {
  const Settings& settings = config.settings;
  const Index d = config.problem.states();
  const bool is_gaussian = settings.traits.gaussian;
  std::vector<Particles> all;
  if (!is_gaussian)
    all = settings.is_trained() ? few_draws(filter, std::ssize(estimates), d) : filter.particles();
  std::vector<double> scores(estimates.size());
  for (std::size_t member = 0; member < scores.size(); ++member) {
    const auto state = states.subspan(member * d, d);
    scores[member] = is_gaussian || all[member].is_gaussian()
                         ? gaussian_crps(estimates[member], state)
                         : points_crps(all[member], state, settings.is_trained());
  }
  return scores;
}

}  // namespace ddf

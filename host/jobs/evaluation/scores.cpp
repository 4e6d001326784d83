#include "host/jobs/evaluation/scores.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "core/base/statistics.hpp"

namespace ddf {
namespace {

double distance(std::span<const double> a, std::span<const double> b) {
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squares);
}

/// The intervals are those of a Gaussian with the estimate's mean and deviation.
double percent_covered(const Estimate& estimate, std::span<const double> state) {
  constexpr double kDeviations = 1.6448536269514722;
  double count = 0;
  for (std::size_t i = 0; i < state.size(); ++i) {
    if (std::abs(state[i] - estimate.mean[i]) <= kDeviations * estimate.sd[i]) ++count;
  }
  return 100 * count / static_cast<double>(state.size());
}

/// The paper's floor is 10⁻²⁰⁰ for up to 100 states. A density's log grows with their number, so
/// beyond that a fixed floor would lie above every value.
double lowest_log_density(std::size_t states) {
  return -2 * std::numbers::ln10 * static_cast<double>(std::max<std::size_t>(states, 100));
}

double count_capped(std::span<const double> log_densities, std::size_t states) {
  const double lowest = lowest_log_density(states);
  return static_cast<double>(
      std::ranges::count_if(log_densities, [&](double value) { return value < lowest; }));
}

/// The closed form of the CRPS of a normal distribution.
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

/// The CRPS of weighted points, by sorting them. If they are only draws from the distribution, it
/// leaves out the pairs of a point with itself, which would make that seem too narrow. Many points
/// of equal weight are thinned to such draws.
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

/// Consecutive times.
struct Times {
  Index first, count;
};

/// Times within a sequence depend on each other, so errors are taken over these means alone.
std::vector<double> mean_by_sequence(const ScoreSheet& sheet, double Score::* field, Times times) {
  std::vector<double> means(sheet.scores.size() / sheet.times);
  for (Index s = 0; s < std::ssize(means); ++s) {
    for (Index k = times.first; k < times.first + times.count; ++k)
      means[s] += sheet.scores[s * sheet.times + k].*field;
    means[s] /= static_cast<double>(times.count);
  }
  return means;
}

Statistic average(std::span<const double> values) {
  return {mean_of(values),
          values.size() > 1 ? std::optional(standard_error(values)) : std::nullopt};
}

/// The excess of one mean over another in per cent, with the error of a ratio of paired means.
Statistic relative_excess(std::vector<double> values, std::span<const double> baseline) {
  const double base = std::max(mean_of(baseline), 1e-300);
  const double ratio = mean_of(values) / base;
  for (std::size_t s = 0; s < values.size(); ++s)
    values[s] = 100 * (values[s] - ratio * baseline[s]) / base;
  return {100 * (ratio - 1), average(values).error};
}

Statistic spread_over_error(const ScoreSheet& sheet, Times times) {
  const auto [excess, error] =
      relative_excess(mean_by_sequence(sheet, &Score::variance, times),
                      mean_by_sequence(sheet, &Score::squared_error, times));
  // An exact mean with some spread has no finite ratio.
  const double ratio = std::sqrt(std::min(1 + excess / 100, 1e30));
  const bool has_error = error && ratio > 0 && std::isfinite(*error);
  return {ratio, has_error ? std::optional(*error / (200 * ratio)) : std::nullopt};
}

template <class Pick>
std::vector<double> gather(const ScoreSheet& sheet, Times times, const Pick& pick) {
  std::vector<double> values;
  for (Index row = 0; row < std::ssize(sheet.scores); row += sheet.times) {
    for (Index k = times.first; k < times.first + times.count; ++k)
      values.push_back(std::invoke(pick, sheet.scores[row + k]));
  }
  return values;
}

Metric over_time(std::string name, const ScoreSheet& sheet,
                 const std::function<Statistic(Times)>& statistic) {
  Metric metric{std::move(name), statistic({sheet.spin_up, sheet.times - sheet.spin_up})};
  for (Index k = 0; k < sheet.times; ++k) metric.by_time.push_back(statistic({k, 1}));
  return metric;
}

}  // namespace

double mean_capped(std::span<const double> log_densities, std::size_t states) {
  const double lowest = lowest_log_density(states);
  double sum = 0;
  for (const double value : log_densities) sum += std::max(value, lowest);
  return sum / static_cast<double>(log_densities.size());
}

Score score(const Estimate& estimate, std::span<const double> state,
            const ReferenceAnswer* reference, std::span<const double> log_densities) {
  const auto at_state = log_densities.first(1);
  const auto at_draws = log_densities.subspan(1);
  Score result{.mae = distance(estimate.mean, state),
               .nll = -mean_capped(at_state, state.size()),
               .covered = percent_covered(estimate, state),
               .nll_capped = count_capped(at_state, state.size()),
               .ess = estimate.ess};
  const auto d = static_cast<double>(state.size());
  result.squared_error = result.mae * result.mae / d;
  result.rmse = std::sqrt(result.squared_error);
  for (const double sd : estimate.sd) result.variance += sd * sd / d;
  if (reference != nullptr) {
    result.fme = distance(estimate.mean, reference->mean);
    result.kld = reference->mean_log_density - mean_capped(at_draws, state.size());
    result.kld_capped = count_capped(at_draws, state.size());
  }
  if (!std::isfinite(result.fme + result.mae + result.kld + result.nll)) {
    throw BlowUp("the filter blew up: its mean or its density is no longer finite");
  }
  return result;
}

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

std::vector<Metric> summarize(const ScoreSheet& sheet, const ScoreSheet* reference) {
  std::vector<Metric> metrics;
  const auto add = [&](const char* name, const std::function<Statistic(Times)>& statistic) {
    metrics.push_back(over_time(name, sheet, statistic));
  };
  const auto add_mean = [&](const char* name, double Score::* field) {
    add(name, [&](Times times) { return average(mean_by_sequence(sheet, field, times)); });
  };
  const auto add_count = [&](const char* name, double Score::* field) {
    add(name, [&](Times times) {
      const std::vector<double> counts = gather(sheet, times, field);
      return Statistic{std::accumulate(counts.begin(), counts.end(), 0.0)};
    });
  };
  if (reference != nullptr) add_mean("FME", &Score::fme);
  add_mean("MAE", &Score::mae);
  if (reference != nullptr) {
    add("rMAE", [&](Times times) {
      return relative_excess(mean_by_sequence(sheet, &Score::mae, times),
                             mean_by_sequence(*reference, &Score::mae, times));
    });
    add_mean("KLD", &Score::kld);
  }
  add_mean("NLL", &Score::nll);
  add_mean("RMSE", &Score::rmse);
  add("spread", [&](Times times) { return spread_over_error(sheet, times); });
  add_mean("CRPS", &Score::crps);
  add_mean("coverage", &Score::covered);
  if (reference != nullptr) add_count("KLD_capped", &Score::kld_capped);
  add_count("NLL_capped", &Score::nll_capped);
  if (sheet.scores.front().ess) {
    add("ESS", [&](Times times) {
      return Statistic{median(gather(sheet, times, [](const Score& at) { return *at.ess; }))};
    });
  }
  const Index sequences = std::ssize(sheet.scores) / sheet.times;
  metrics.push_back({"seconds", {sheet.seconds / static_cast<double>(sequences)}});
  return metrics;
}

std::vector<Metric> paired_differences(const ScoreSheet& sheet, const ScoreSheet& versus) {
  const auto of_mae = [&](Times times) {
    return relative_excess(mean_by_sequence(sheet, &Score::mae, times),
                           mean_by_sequence(versus, &Score::mae, times));
  };
  const auto of_nll = [&](Times times) {
    std::vector<double> excess = mean_by_sequence(sheet, &Score::nll, times);
    std::ranges::transform(excess, mean_by_sequence(versus, &Score::nll, times), excess.begin(),
                           std::minus{});
    return average(excess);
  };
  return {over_time("dMAE", sheet, of_mae), over_time("dNLL", sheet, of_nll)};
}

}  // namespace ddf

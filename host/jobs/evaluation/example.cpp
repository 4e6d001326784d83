#include "host/jobs/evaluation/example.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "host/execution/follow.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

constexpr int kMostPanels = 4;
constexpr int kAbscissae = 201;
constexpr Index kMarginalDraws = 4000;

/// The observation that equals the state, judged at the prior's mean and beside it.
std::optional<int> direct_sensor(const Problem& problem, int state) {
  std::vector<double> x = match_moments(problem.prior).mean;
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += 0.37 * static_cast<double>(i + 1);
  try {
    const LocalModel model(problem, problem.first_context());
    const Matrix value = model.observation(x);
    for (const auto& [j, i, slope] : model.observation_slopes(x)) {
      if (i == state && slope == 1 && value(j, 0) == x[state]) return j;
    }
  } catch (const DomainError&) {
    return std::nullopt;  // The point is arbitrary, and the plot can do without.
  }
  return std::nullopt;
}

Example choose_example(Backend& backend, const Config& config, const Truth& truth) {
  const Problem& problem = config.problem;
  Example example{simulate(backend, problem, truth, {0, 1}).front()};
  const int d = problem.states();
  const int last_time = problem.time.count - 1;
  // The first two and the last two take in observed and hidden states in all the presets.
  for (int state = 0; state < d; ++state) {
    if (state >= kMostPanels / 2 && state < d - kMostPanels / 2) continue;
    example.shown.push_back(state);
    example.measured_by.push_back(direct_sensor(problem, state));
    if (d > 1) example.panels.push_back({state, last_time});
  }
  const int panels = d == 1 ? std::min(kMostPanels, problem.time.count) : 0;
  for (int panel = 0; panel < panels; ++panel)
    example.panels.push_back({0, last_time * panel / std::max(panels - 1, 1)});
  return example;
}

std::vector<double> abscissae_around(double mean, double sd, double truth) {
  const double reach =
      std::max({3.5 * sd, 1.2 * std::abs(truth - mean), 1e-9 * std::abs(mean), 1e-100});
  std::vector<double> abscissae(kAbscissae);
  for (int i = 0; i < kAbscissae; ++i)
    abscissae[i] = mean + reach * (2.0 * i / (kAbscissae - 1) - 1);
  return abscissae;
}

/// Draws from a weighted sample repeat, so its effective size limits how fine the kernel can be.
std::vector<double> smoothed(std::span<const double> draws, std::optional<double> ess,
                             std::span<const double> abscissae) {
  const auto count = static_cast<double>(draws.size());
  const double sd = standard_error(draws) * std::sqrt(count);
  const double scott = sd * std::pow(std::min(count, ess.value_or(count)), -0.2);
  const double bandwidth = std::max(scott, abscissae[1] - abscissae[0]);
  std::vector<double> density;
  for (const double x : abscissae) {
    double sum = 0;
    for (const double draw : draws) sum += std::exp(-0.5 * std::pow((x - draw) / bandwidth, 2));
    density.push_back(sum / (count * bandwidth * std::sqrt(2 * std::numbers::pi)));
  }
  return density;
}

std::vector<double> panel_density(Filter& filter, const Estimate& estimate,
                                  const DensityPanel& panel) {
  if (estimate.mean.size() > 1) {
    const std::vector<double> by_state =
        transpose_as<double>(filter.sample_marginals(kMarginalDraws), kMarginalDraws);
    return smoothed(std::span(by_state).subspan(panel.state * kMarginalDraws, kMarginalDraws),
                    estimate.ess, panel.abscissae);
  }
  std::vector<double> density = filter.log_density(panel.abscissae);
  for (double& value : density) value = std::exp(value);
  return density;
}

/// The first method to be run sets the range of each panel.
ExampleEstimates estimate_example(Backend& backend, const Estimator& estimator, Example& example) {
  const int d = estimator.problem().states();
  const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
  ExampleEstimates on_example;
  on_example.mean.resize(example.shown.size());
  on_example.sd.resize(example.shown.size());
  follow(*filter, estimator.problem(), {&example.sequence, 1}, 0, [&](const Analysis& analysis) {
    const Estimate& estimate = analysis.estimates.front();
    for (std::size_t i = 0; i < example.shown.size(); ++i) {
      on_example.mean[i].push_back(estimate.mean[example.shown[i]]);
      on_example.sd[i].push_back(estimate.sd[example.shown[i]]);
    }
    for (DensityPanel& panel : example.panels) {
      if (panel.time != static_cast<int>(analysis.time)) continue;
      if (panel.abscissae.empty()) {
        panel.abscissae =
            abscissae_around(estimate.mean[panel.state], estimate.sd[panel.state],
                             example.sequence.states[analysis.time * d + panel.state]);
      }
      on_example.density.push_back(panel_density(*filter, estimate, panel));
    }
  });
  return on_example;
}

}  // namespace

void add_example(Backend& backend, const Config& config, const Truth& truth,
                 std::span<const Estimator> estimators, Evaluation& evaluation) {
  evaluation.example = choose_example(backend, config, truth);
  std::vector<std::pair<double, std::size_t>> best_first;
  for (std::size_t i = 0; i < estimators.size(); ++i) {
    const MethodResult& method = evaluation.methods[i];
    if (!method.failure.empty()) continue;
    const double error = std::ranges::find(method.metrics, "MAE", &Metric::name)->overall.value;
    best_first.emplace_back(method.role == MethodResult::Role::kReference ? 0 : error, i);
  }
  std::ranges::sort(best_first);
  for (const auto& [error, i] : best_first)
    evaluation.methods[i].on_example = estimate_example(backend, estimators[i], evaluation.example);
}

}  // namespace ddf

// Chooses the first steps of a run along a few short simulations of the model.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>
#include "models/stepping/breakpoints.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// The deviations of a few runs. The first stands for their mean, since the mean of runs that have
/// parted lies where the model never is.
std::vector<double> spread_of(const std::vector<HostRun>& runs) {
  std::vector<double> sd(runs.front().state().size());
  for (const HostRun& run : runs) {
    for (std::size_t i = 0; i < sd.size(); ++i)
      sd[i] +=
          std::pow(run.state()[i] - runs.front().state()[i], 2) / (2.0 * (std::ssize(runs) - 1));
  }
  return square_roots(sd);
}

/// Roughly how much narrower than the runs' spread the sensors would make a filter's density.
double observed_narrowing(const PlannedForecast& forecast) {
  const LocalModel model(forecast.problem, forecast.path.at(forecast.from));
  const std::vector<double> spreads = model.observation_variances(forecast.mean, forecast.sd);
  const std::vector<double> noises = model.noise_variances(forecast.mean);
  double share = 1;
  for (std::size_t j = 0; j < spreads.size(); ++j) share = std::fmin(share, noises[j] / spreads[j]);
  return std::sqrt(std::max(share, 1e-4));
}

/// A method that linearises stays near its mean, however wide the prior is.
Stepping linearized_pilot(const Problem& problem, const Integration& integration) {
  const Gaussian prior = match_moments(problem.prior);
  const InputPath path = typical_inputs(problem);
  return choose_stepping(integration,
                         {problem, path, problem.time.start, problem.time.time(1), prior.mean,
                          square_roots(prior.covariance.diagonal_entries()), integration.reach});
}

/// The problem's first intervals, with ones for inputs that only the data can give.
Problem pilot_problem(const Problem& problem) {
  constexpr int kLongestPilot = 16;
  Problem brief = problem;
  brief.time.starts_observed = false;
  brief.time.count = std::min(problem.time.count, kLongestPilot);
  if (!can_simulate_inputs(brief)) {
    const std::vector<double> ones(problem.inputs.names.size(), 1);
    InputTable table{ones.size(), {brief.time.start, brief.time.time(brief.time.count)}, ones};
    table.values.resize(2 * ones.size(), 1);
    brief.inputs.table = std::make_shared<InputTable>(std::move(table));
  }
  return brief;
}

/// The first few intervals after those of the pilot runs within which a formula of the time
/// switches or has a pulse. The steps would otherwise be chosen without them.
std::vector<int> later_switches(const Problem& problem, const Problem& brief) {
  constexpr std::size_t kMost = 8;
  std::vector<int> found;
  if (problem.formulas->timing.code.empty()) return found;
  const InputPath path = typical_inputs(brief);
  for (int k = brief.time.count; k < problem.time.count && found.size() < kMost; ++k) {
    if (!breakpoints(brief, {&path, 1}, brief.time.time(k), brief.time.time(k + 1),
                     problem.time.step)
             .empty())
      found.push_back(k);
  }
  return found;
}

}  // namespace

Stepping pilot_stepping(const Problem& problem, Integration integration, const Warn& warn) {
  constexpr int kRuns = 3;
  if (problem.traits().is_map) return Transition(problem, {}).stepping();
  if (!integration.free_step && !(integration.warns && warn)) return integration.stepping;
  if (integration.free_step)
    integration.stepping.prior_rate = prior_rate(problem, integration.reach);
  const Problem brief = pilot_problem(problem);
  StepControl control(integration);
  const auto review = [&](const PlannedForecast& forecast) {
    if (const auto warning = control.review(forecast); warning && warn) warn(*warning);
  };
  try {
    if (integration.reach < 1) return linearized_pilot(brief, integration);
    std::vector<HostRun> runs;
    runs.reserve(kRuns);
    for (int run = 0; run < kRuns; ++run)
      runs.emplace_back(
          brief, SimulationStreams{{}, Purpose::kClimatePrior, Purpose::kClimateObservation}, run);
    for (int k = 0; k < brief.time.count; ++k) {
      PlannedForecast forecast{brief,
                               runs.front().path(),
                               brief.time.time(k),
                               brief.time.time(k + 1),
                               runs.front().state(),
                               spread_of(runs)};
      if (!Matrix::column(forecast.sd).is_finite()) break;
      if (control.is_due(brief, forecast.path, forecast.from, forecast.to, forecast.mean,
                         forecast.sd)) {
        // A filter that does spread as widely as the runs will refine its own steps.
        if (!integration.observed) review(forecast);
        const double narrowing = observed_narrowing(forecast);
        for (double& sd : forecast.sd) sd *= narrowing;
        review(forecast);
      }
      for (HostRun& run : runs) run.advance(Transition(brief, control.stepping()), forecast.mean);
    }
    for (const int k : later_switches(problem, brief)) {
      review({brief, runs.front().path(), brief.time.time(k), brief.time.time(k + 1),
              runs.front().state(), spread_of(runs)});
    }
  } catch (const StepFailure&) {
    throw;
  } catch (const Error&) {
    return control.stepping();  // The run itself reports the fault, if it meets it.
  }
  return control.stepping();
}

}  // namespace ddf

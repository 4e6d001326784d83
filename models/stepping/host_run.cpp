#include "models/stepping/host_run.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>
#include "core/base/nearest.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/sde.hpp"
#include "models/stepping/time_cuts.hpp"

namespace ddf {
namespace {

void reset(const Problem& problem, std::vector<double>& x) {
  for (const int state : problem.resets) x[state] = 0;
}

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
double observed_narrowing(const Crossing& crossing) {
  const LocalModel model(crossing.problem, crossing.path.at(crossing.from));
  const std::vector<double> spreads = model.observation_variances(crossing.mean, crossing.sd);
  const std::vector<double> noises = model.noise_variances(crossing.mean);
  double share = 1;
  for (std::size_t j = 0; j < spreads.size(); ++j) share = std::fmin(share, noises[j] / spreads[j]);
  return std::sqrt(std::max(share, 1e-4));
}

/// A method that linearises stays near its mean, however wide the prior is.
Stepping linearized_pilot(const Problem& problem, const Integration& integration) {
  const Gaussian prior = match_moments(problem.prior);
  const InputPath path = simulated_inputs(problem, {{}, Purpose::kCheck, Purpose::kCheck}, 0);
  return choose_stepping(integration,
                         {problem, path, problem.time.start, problem.time.time(1), prior.mean,
                          square_roots(prior.covariance.diagonal_entries()), integration.reach});
}

}  // namespace

bool can_simulate_inputs(const Problem& problem) {
  return problem.inputs.in_rows() == 0 || problem.formulas->input_draw.outputs > 0;
}

InputPath simulated_inputs(const Problem& problem, const SimulationStreams& streams, Index sample) {
  if (!can_simulate_inputs(problem)) {
    throw InputError(
        fmt::format("without a table of observations the inputs {} need inputs.file or inputs.draw",
                    join(problem.inputs.names)));
  }
  InputPath path(problem);
  const TimeGrid& grid = problem.time;
  if (problem.inputs.in_rows() == 0) {
    for (const int k : {1, grid.count}) path.add_row(grid.time(k), {});
    return path;
  }
  const Program& draw = problem.formulas->input_draw;
  std::vector<double> normals(draw.inputs);
  for (int k = 1; k <= grid.count; ++k) {
    // The draws lie far beyond those of the observations, whose stream they share.
    constexpr std::uint32_t kFirstNumber = Stream::kDrawsPerSample * 2;
    for (int j = 0; j < draw.inputs; ++j)
      normals[j] = normal_at(streams.of(streams.observation, k), static_cast<std::uint32_t>(sample),
                             kFirstNumber + j);
    path.add_row(grid.time(k),
                 draw(problem.context(grid.time(k), std::vector<double>(draw.outputs)), normals));
  }
  return path;
}

std::vector<std::vector<double>> central_path(const Problem& problem, Stepping stepping) {
  std::vector<std::vector<double>> states(problem.time.count + 1,
                                          match_moments(problem.prior).mean);
  const Transition transition(problem, stepping);
  const InputPath path = simulated_inputs(problem, {{}, Purpose::kCheck, Purpose::kCheck}, 0);
  for (int k = 0; k < problem.time.count; ++k) {
    const std::vector<double> next =
        transition.flow(path, problem.time.time(k), problem.time.time(k + 1), states[k]);
    states[k + 1] = Matrix::column(next).is_finite() ? next : states[k];
    reset(problem, states[k + 1]);
  }
  return states;
}

HostRun::HostRun(const Problem& problem, const SimulationStreams& streams, Index sample)
    : problem_(problem),
      streams_(streams),
      sample_(sample),
      path_(simulated_inputs(problem, streams, sample)) {
  const int d = problem.states();
  const auto choice = static_cast<std::uint32_t>(ceil_div(d, 4));
  double level =
      to_unit(streams.of(streams.prior, 0).words(static_cast<std::uint32_t>(sample), choice).x);
  auto part = problem.prior.begin();
  for (; part + 1 != problem.prior.end() && level > part->weight; ++part) level -= part->weight;
  const Matrix x = Matrix::column(part->mean) +
                   part->covariance.root_times(Matrix::column(normals(streams.prior, d)));
  x_ = x.values();
}

std::vector<double> HostRun::normals(Purpose purpose, int count) const {
  std::vector<double> values(count);
  for (int j = 0; j < count; ++j)
    values[j] = normal_at(streams_.of(purpose, interval_), static_cast<std::uint32_t>(sample_), j);
  return values;
}

void HostRun::advance(const Transition& transition, std::span<const double> around) {
  if (interval_ > 0) reset(problem_, x_);
  SampleNoise noise{streams_.of(streams_.noise.purpose, interval_), sample_};
  for (const Leg& leg : transition.across(path_, problem_.time.time(interval_),
                                          problem_.time.time(interval_ + 1), around)) {
    transition.advance(path_, leg, x_, {.noise = noise, .checked = true});
    noise.first_substep += static_cast<int>(round_up(leg.count, kSubstepsPerDraw));
  }
  ++interval_;
}

std::vector<double> HostRun::observe() const {
  const Formulas& formulas = *problem_.formulas;
  const LocalModel model(problem_, path_.at(problem_.time.time(interval_)));
  try {
    if (!formulas.traits.needs_energy()) {
      const Matrix noise = model.noise(x_).root_times(
          Matrix::column(normals(streams_.observation, formulas.observed)));
      const Matrix drawn = model.observation(x_) + noise;
      return formulas.wrap({}, drawn.values());
    }
    std::vector<double> more(formulas.observed);
    for (const double normal : normals(streams_.observation, formulas.normals))
      more.push_back(normal);
    check_domain(problem_, formulas.of_draws, model.context(), x_, more);
    return formulas.wrap({}, formulas.draw(model.context(), x_, more));
  } catch (const DomainError& error) {
    throw error.at(problem_, model.context()[kTimeEntry]);
  }
}

double stiffness(const Problem& problem) {
  if (problem.traits().is_map) return 0;
  const Gaussian prior = match_moments(problem.prior);
  double rate = 0;
  for (const double deviations : {0.0, 1.0, -1.0}) {
    std::vector<double> x = prior.mean;
    for (int i = 0; i < problem.states(); ++i)
      x[i] += deviations * std::sqrt(prior.covariance(i, i));
    rate = std::max(rate, drift_rate(problem, problem.first_context(), x));
  }
  return rate * problem.time.step;
}

namespace {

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

/// The first few intervals from `first` on within which a formula of the time switches or has a
/// pulse. A pilot that ended before them would choose its steps without them.
std::vector<int> later_switches(const Problem& problem, int first) {
  constexpr std::size_t kMost = 8;
  std::vector<int> found;
  if (problem.formulas->timing.code.empty()) return found;
  const Problem brief = pilot_problem(problem);
  const InputPath path = simulated_inputs(brief, {{}, Purpose::kCheck, Purpose::kCheck}, 0);
  for (int k = first; k < problem.time.count && found.size() < kMost; ++k) {
    if (!time_cuts(brief, {&path, 1}, brief.time.time(k), brief.time.time(k + 1), problem.time.step)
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
  const auto review = [&](const Crossing& crossing) {
    if (const auto warning = control.review(crossing); warning && warn) warn(*warning);
  };
  try {
    if (integration.reach < 1) return linearized_pilot(brief, integration);
    std::vector<HostRun> runs;
    runs.reserve(kRuns);
    for (int run = 0; run < kRuns; ++run)
      runs.emplace_back(
          brief, SimulationStreams{{}, Purpose::kClimatePrior, Purpose::kClimateObservation}, run);
    for (int k = 0; k < brief.time.count; ++k) {
      Crossing crossing{brief,
                        runs.front().path(),
                        brief.time.time(k),
                        brief.time.time(k + 1),
                        runs.front().state(),
                        spread_of(runs)};
      if (!Matrix::column(crossing.sd).is_finite()) break;
      if (control.is_due(brief, crossing.path, crossing.from, crossing.to, crossing.mean,
                         crossing.sd)) {
        // A filter that does spread as widely as the runs will refine its own steps.
        if (!integration.observed) review(crossing);
        const double narrowing = observed_narrowing(crossing);
        for (double& sd : crossing.sd) sd *= narrowing;
        review(crossing);
      }
      for (HostRun& run : runs) run.advance(Transition(brief, control.stepping()), crossing.mean);
    }
    for (const int k : later_switches(problem, brief.time.count)) {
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

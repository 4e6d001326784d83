#include "host/methods/surprise.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <ranges>

#include "baselines/classical.hpp"
#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/stepping/step_error.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

constexpr double kUnusualJump = 3.5;
/// A row is examined if its log-likelihood lies this far below the usual one, beyond three standard
/// deviations of ordinary scatter.
constexpr double kUnlikelyRow = 7.5;
constexpr int kForecastRuns = 48;
static_assert(kForecastRuns % kBatchLanes == 0);
/// Among more sensors some jump in every row, so a comparison may end after any group of runs.
constexpr int kManySensors = 128;

/// A network errs on jumps that training showed it too seldom, long before they are outliers. A
/// normal passes this many deviations in under a thousandth of the sequences. A nonlinear model's
/// predictions have heavier tails, and its classical filters cost far more, so it gets a margin.
double rare_deviations(const Problem& problem) {
  const double observations = static_cast<double>(problem.time.count) * problem.observed();
  const double z =
      std::sqrt(2 * std::log((problem.is_linear_gaussian() ? 500 : 2e4) * observations));
  // Student's correction, since the deviation comes from so few runs.
  return z * (1 + z * z / (4 * kForecastRuns));
}

Stepping forecast_stepping(const Problem& problem, const Context& context,
                           std::span<const double> x) {
  const double change = drift_rate(problem, context, x) * problem.time.step;
  return change > 16
             ? Stepping{TimeScheme::kExponential, 16}
             : Stepping{TimeScheme::kStochasticRungeKutta, 2 + static_cast<int>(2 * change)};
}

/// The beginnings of the runs from `first` on.
StateBatch drawn_states(const Problem& problem, std::span<const double> mean,
                        std::span<const double> sd, int first) {
  StateBatch states;
  for (int k = 0; k < kBatchLanes; ++k) {
    for (int i = 0; i < problem.states(); ++i)
      states[k].push_back(mean[i] + sd[i] * normal_at({}, first + k, i));
    for (const int i : problem.resets) states[k][i] = 0;
  }
  return states;
}

}  // namespace

void SurpriseWatch::restart(Index members) {
  paths_.assign(problem().inputs.in_rows() > 0 ? members : 1, InputPath(problem()));
  earlier_.assign(members * problem().observed(), std::numeric_limits<double>::quiet_NaN());
  members_.assign(members, {});
  latest_.clear();
  means_.clear();
  rows_ = 0;
}

void SurpriseWatch::predict(double time, std::span<const double> inputs) {
  const std::size_t width = problem().inputs.in_rows();
  for (std::size_t member = 0; member < paths_.size(); ++member) {
    paths_[member].add_row(time, inputs.subspan(member * width, width));
    paths_[member].forget();
  }
  time_ = time;
  ++rows_;
}

SurpriseWatch::Surprises SurpriseWatch::review(const std::vector<Estimate>& estimates) {
  Surprises found;
  const Index m = problem().observed();
  for (Index member = 0; member < std::ssize(latest_) / m; ++member) {
    if (!estimates[member].log_evidence) continue;
    Member& own = members_[member];
    const auto values = static_cast<double>(std::ranges::count_if(
        std::span(latest_).subspan(member * m, m), [](double y) { return !std::isnan(y); }));
    const double gain = *estimates[member].log_evidence - own.log_evidence;
    // An ordinary row's log-likelihood has a variance of about a half for each value.
    if (own.values > 0 && !own.compared &&
        gain < own.log_evidence * values / own.values - kUnlikelyRow - 3 * std::sqrt(values / 2))
      examine(member, found);
    own.log_evidence += gain;
    own.values += values;
  }
  latest_.clear();
  means_.clear();
  sds_.clear();
  for (const Estimate& estimate : estimates) {
    append(means_, estimate.mean);
    append(sds_, estimate.sd);
  }
  estimated_ = time_;
  return found;
}

bool SurpriseWatch::jumps(Index member, std::span<const double> observations,
                          std::size_t sensor) const {
  const std::vector<double>& usual = model_->climatology.jumps;
  const Axes& axes = model_->config.problem.frame().observations;
  const double change = observations[sensor] - earlier_[member * observations.size() + sensor];
  return std::abs(change) > kUnusualJump * usual[sensor % usual.size()] * axes.unit_of(sensor);
}

// Later runs can only add to the sum of squares, which bounds how much narrower all will be than
// these. A sensor that did not jump only keeps the runs going if it is far out.
bool SurpriseWatch::is_explained(Index member, std::span<const double> observations,
                                 const Matrix& sums, int runs) const {
  const double scale = 1.0 * kForecastRuns / runs;
  const Present present(observations);
  const double rare = rare_deviations(problem());
  for (Index k = 0; k < sums.rows(); ++k) {
    const double mean = scale * sums(k, 0);
    const double sd = std::sqrt(scale * sums(k, 1) - mean * mean);
    const bool jumped = jumps(member, observations, present.indices[k]);
    if (std::abs(mean) > (jumped ? 1 / std::sqrt(scale) : 1.5) * rare * sd) return false;
  }
  return true;
}

std::optional<std::string> SurpriseWatch::compare(Index member,
                                                  std::span<const double> observations) const {
  const int d = problem().states();
  const InputPath& path = paths_[member % std::ssize(paths_)];
  const auto mean = std::span(means_).subspan(member * d, d);
  const Transition steps(problem(), forecast_stepping(problem(), path.at(estimated_), mean));
  const std::vector<Subinterval> parts = steps.across(path, estimated_, time_, mean);
  const LocalModel model(problem(), path.at(time_));
  const Present present(observations);
  Matrix sums(std::ssize(present.indices), 2);
  for (int runs = 0; runs < kForecastRuns; runs += kBatchLanes) {
    const bool screens = sums.rows() > kManySensors && runs > 0;
    if (screens && is_explained(member, observations, sums, runs)) return std::nullopt;
    StateBatch states = drawn_states(problem(), mean, std::span(sds_).subspan(member * d, d), runs);
    Stream stream;
    for (const Subinterval& part : parts) {
      ++stream.step;
      steps.advance(path, part, states, {SampleNoise{stream, runs}});
    }
    for (const Transition::State& x : states) {
      const Matrix innovations = present.innovations(problem().traits(), model.observation(x));
      const std::vector<double> noise = model.noise_variances(x);
      for (Index k = 0; k < sums.rows(); ++k) {
        sums(k, 0) += innovations(k, 0) / kForecastRuns;
        sums(k, 1) += (std::pow(innovations(k, 0), 2) + noise[present.indices[k]]) / kForecastRuns;
      }
    }
  }
  for (Index k = 0; k < sums.rows(); ++k) {
    const double sd = std::sqrt(sums(k, 1) - std::pow(sums(k, 0), 2));
    if (!(std::abs(sums(k, 0)) > rare_deviations(problem()) * sd)) continue;
    return fmt::format(
        "row {} has {} = {}, which is {:.3g} deviations from its prediction of {:.6g} ± {:.3g}, "
        "and "
        "so outside what the filter was trained on",
        rows_, problem().observation_names[present.indices[k]], present.values[k],
        std::abs(sums(k, 0)) / sd, present.values[k] - sums(k, 0), sd);
  }
  return std::nullopt;
}

void SurpriseWatch::examine(Index member, Surprises& found) {
  members_[member].compared = true;
  if (!members_[member].watched || means_.empty() || estimated_ >= time_) return;
  const Index m = problem().observed();
  try {
    if (auto text = compare(member, std::span(latest_).subspan(member * m, m)))
      found.emplace_back(member, std::move(*text));
  } catch (const DomainError&) {
    return;  // A Gaussian's draws may leave the domain where the filter's density does not.
  }
}

SurpriseWatch::Surprises SurpriseWatch::check(std::span<const double> observations) {
  Surprises found;
  if (!problem().traits().gaussian_sensors()) return found;
  latest_.assign(observations.begin(), observations.end());
  const Index m = problem().observed();
  for (Index member = 0; member < std::ssize(members_); ++member) {
    const auto own = observations.subspan(member * m, m);
    const auto has_jumped = [&](Index sensor) { return jumps(member, own, sensor); };
    members_[member].compared = false;
    if (std::ranges::any_of(std::views::iota(Index{0}, m), has_jumped)) examine(member, found);
  }
  for (std::size_t at = 0; at < observations.size(); ++at) {
    if (!std::isnan(observations[at])) earlier_[at] = observations[at];
  }
  return found;
}

}  // namespace ddf

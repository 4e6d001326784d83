#include "baselines/classical.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <cmath>
#include <numbers>
#include <ranges>

#include "baselines/extremes.hpp"
#include "core/algebra/vectors.hpp"
#include "models/domain.hpp"

namespace ddf {

void Present::assign(std::span<const double> observations) {
  indices.clear();
  values.clear();
  for (int j = 0; j < std::ssize(observations); ++j) {
    if (std::isnan(observations[j])) continue;
    indices.push_back(j);
    values.push_back(observations[j]);
  }
}

std::vector<double> Present::among(int observed) const {
  std::vector<double> all(observed, NAN);
  for (std::size_t j = 0; j < indices.size(); ++j) all[indices[j]] = values[j];
  return all;
}

std::vector<double> Present::entries_of(std::span<const double> all) const {
  std::vector<double> own(indices.size());
  std::ranges::transform(indices, own.begin(), [all](int j) { return all[j]; });
  return own;
}

Matrix Present::innovations(const ModelTraits& traits, const Matrix& expected) const {
  Matrix result(std::ssize(indices), 1);
  for (Index k = 0; k < result.rows(); ++k)
    result(k, 0) = wrapped(values[k] - expected(indices[k], 0), traits.period(indices[k]));
  return result;
}

double Present::least_ordinary(std::span<const double> variances) const {
  double peak = 0;
  for (const int j : indices) peak -= std::log(2 * std::numbers::pi * variances[j]) / 2;
  return peak - 0.4 * kOutlierDeviations * kOutlierDeviations;
}

void ClassicalFilter::restart(SequenceRange sequences) {
  run_ = {.path = InputPath(problem_),
          .control = StepControl(integration_),
          .sequence = static_cast<std::uint32_t>(sequences.first),
          .time = problem_.time.start};
  start();
}

Snapshot ClassicalFilter::snapshot() {
  settle();
  return std::pair{run_, save()};
}

void ClassicalFilter::settle() {
  try {
    run_.log_evidence += finish();
  } catch (const DomainError& error) {
    throw error.at(problem_, now());
  }
}

void ClassicalFilter::restore(const Snapshot& snapshot) {
  const auto& [run, saved] = std::any_cast<const std::pair<Run, Snapshot>&>(snapshot);
  run_ = run;
  load(saved);
}

void ClassicalFilter::predict(double time, std::span<const double> inputs) {
  settle();
  if (run_.rows == 0 && problem_.time.starts_observed) run_.time = time;
  if (!(time >= now())) {
    throw InputError(fmt::format(
        "{} = {} is before {}, where the filter stands; time.start is the time of the prior",
        problem_.time.column, time, now()));
  }
  run_.path.add_row(time, inputs);
  run_.path.forget();
  ++run_.rows;
  const double from = std::exchange(run_.time, time);
  if (time == from) return;
  try {
    if (std::exchange(run_.reported, false) && !problem_.resets.empty()) reset();
    forecast(from);
  } catch (const DomainError& error) {
    throw error.at(problem_, time);
  }
}

void ClassicalFilter::update(std::span<const double> observations) {
  if (std::exchange(run_.reported, true)) settle();
  present_.assign(observations);
  try {
    if (!present_.indices.empty()) run_.log_evidence += analyse(present_);
  } catch (const DomainError& error) {
    throw error.at(problem_, now());
  }
  request_estimate();
}

std::vector<Estimate> ClassicalFilter::estimates() {
  settle();
  std::vector<Estimate> all;
  all.reserve(1);
  Estimate& result = all.emplace_back(estimate());
  const auto is_deviation = [&](double sd) {
    return std::isfinite(sd) || (sd > 0 && has_diffuse_start(problem_));
  };
  if (!all_finite(result.mean) || !std::ranges::all_of(result.sd, is_deviation))
    blow_up("the state is no longer finite");
  if (!std::isfinite(run_.log_evidence)) {
    throw BlowUp(
        fmt::format("at {} = {} the observation is too far from the prediction for its likelihood "
                    "to be represented",
                    problem_.time.column, now()));
  }
  result.log_evidence = run_.log_evidence;
  return all;
}

Transition ClassicalFilter::transition(double from, const Estimate& density) {
  if (run_.control.is_due(problem_, path(), from, now(), density.mean, density.sd)) {
    const auto warning = run_.control.review(
        {problem_, path(), from, now(), density.mean, density.sd, integration_.reach});
    if (warning) warn(0, *warning);
  }
  return {problem_, run_.control.stepping()};
}

Stream ClassicalFilter::next_stream(Purpose purpose) {
  return {seed_.value, purpose, run_.sequence, run_.streams++};
}

Stream ClassicalFilter::side_stream() const {
  return {seed_.value, Purpose::kPosteriorSample, run_.sequence, 2 * run_.rows};
}

void ClassicalFilter::check_innovations(const Present& present, std::span<const double> innovations,
                                        std::span<const double> variances) {
  const auto distance = [&](std::size_t k) {
    return innovations[k] * innovations[k] / variances[k];
  };
  const std::size_t k =
      std::ranges::max(std::views::iota(std::size_t{0}, innovations.size()), {}, distance);
  if (!(distance(k) > kOutlierDeviations * kOutlierDeviations)) return;
  const double value = present.values[k];
  warn_of_outlier(
      0,
      fmt::format(
          "row {} has {} = {}, which is {:.4g} deviations from its prediction of {:.8g} ± {:.3g}; "
          "check the value and the model, and list a code for missing values in "
          "observation.missing{}",
          run_.rows, problem_.observation_names[present.indices[k]], value,
          std::round(10 * std::sqrt(distance(k))) / 10, value - innovations[k],
          std::sqrt(variances[k]),
          problem_.is_linear_gaussian() ? ""
                                        : ". If they are right, the filter has lost the state"));
}

void ClassicalFilter::check_stability(const Subinterval& subinterval, std::span<const double> mean,
                                      std::span<const double> sd) {
  if (!Transition(problem_, run_.control.stepping()).is_explicit()) return;
  if (std::isfinite(integration_.clamp)) return;
  const double gain = euler_gain(problem_, path().at(now()), subinterval.step, mean, sd);
  if (gain > kRunawayGain)
    blow_up(fmt::format("one step multiplies a deviation by about {:.3g}", gain));
  if (gain > kUnstableGain && !integration_.free_step)
    warn(0, "the integration is unstable here; raise time.substeps");
}

void ClassicalFilter::blow_up(const std::string& symptom) const {
  const std::string remedy =
      problem_.traits().is_map
          ? "check the map"
          : fmt::format("raise time.substeps (now {})", run_.control.stepping().substeps);
  throw BlowUp(fmt::format("the filter blew up at {} = {}: {}; {} or set state.clamp{}",
                           problem_.time.column, now(), symptom, remedy,
                           domain_suspects(problem_)));
}

}  // namespace ddf

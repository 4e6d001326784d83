#include "baselines/classical.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

constexpr double kMostSubsteps = 1e7;

}  // namespace

Present::Present(std::span<const double> observations) {
  for (int j = 0; j < std::ssize(observations); ++j) {
    if (std::isnan(observations[j])) continue;
    indices.push_back(j);
    values.push_back(observations[j]);
  }
}

std::vector<double> Present::among(int observed) const {
  std::vector<double> all(observed, std::numeric_limits<double>::quiet_NaN());
  for (std::size_t j = 0; j < indices.size(); ++j) all[indices[j]] = values[j];
  return all;
}

void require_gaussian_likelihood(const Problem& problem, const std::string& method) {
  if (has_gaussian_likelihood(problem.dynamics)) return;
  throw InputError(fmt::format(
      "{} needs Gaussian observation noise, and {} has observation.log_likelihood instead; use "
      "pf, grid or a trained filter",
      method, problem.name));
}

void ClassicalFilter::restart(SequenceRange sequences) {
  sequence_ = static_cast<std::uint32_t>(sequences.first);
  streams_ = 0;
  assimilated_ = 0;
  time_ = problem_.time.start;
  log_evidence_ = 0;
  start();
}

std::vector<Estimate> ClassicalFilter::assimilate(double time,
                                                  std::span<const double> observations) {
  if (assimilated_ == 0 && problem_.reading.starts_at_first_row) time_ = time;
  if (!(time >= time_)) {
    throw InputError(
        fmt::format("{} = {} is before {}, where the filter stands; time.start is the "
                    "time of the prior",
                    problem_.time.column, time, time_));
  }
  const double duration = time - std::exchange(time_, time);
  ++assimilated_;
  try {
    if (duration > 0) predict(duration);
    const Present present(observations);
    if (!present.indices.empty()) log_evidence_ += update(present);
  } catch (const DomainError& error) {
    throw error.at(problem_, time);
  }
  Estimate result = estimate();
  if (!Matrix::column(result.mean).is_finite() || !Matrix::column(result.sd).is_finite()) {
    blow_up("the state is no longer finite");
  }
  if (!std::isfinite(log_evidence_)) {
    throw BlowUp(
        fmt::format("at {} = {} the observation is too far from the prediction for its "
                    "likelihood to be represented",
                    problem_.time.column, time));
  }
  result.log_evidence = log_evidence_;
  return {result};
}

int ClassicalFilter::substeps_for(double duration) const {
  // The allowance keeps rounding in the times from adding a step.
  const double count = std::ceil(duration / problem_.time.step * integration_.substeps - 1e-4);
  if (count > kMostSubsteps) {
    throw InputError(fmt::format(
        "the gap of {:g} before {} = {} takes {:g} substeps, over the limit of {:g}; check "
        "time.start and time.step",
        duration, problem_.time.column, time_, count, kMostSubsteps));
  }
  return std::max(1, static_cast<int>(count));
}

Stream ClassicalFilter::next_stream(Purpose purpose) {
  return {seed_.value, purpose, sequence_, streams_++};
}

Stream ClassicalFilter::side_stream() const {
  return {seed_.value, Purpose::kPosteriorSample, sequence_, 2 * assimilated_};
}

void ClassicalFilter::check_stability(double gain) {
  if (std::isfinite(integration_.clamp)) return;
  if (gain > kRunawayGain)
    blow_up(fmt::format("one step multiplies a deviation by about {:.3g}", gain));
  if (gain > kUnstableGain) warn(0, "the integration is unstable here; raise time.substeps");
}

void ClassicalFilter::blow_up(const std::string& symptom) const {
  throw BlowUp(fmt::format(
      "the filter blew up at {} = {}: {}; raise time.substeps (now {}) or set state.clamp{}",
      problem_.time.column, time_, symptom, integration_.substeps,
      domain_suspects(problem_.dynamics)));
}

std::vector<double> square_roots(std::vector<double> variances) {
  for (double& value : variances) value = std::sqrt(value);
  return variances;
}

}  // namespace ddf

#include "host/methods/trained_checks.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "core/nearest.hpp"
#include "models/domain.hpp"
#include "models/host_run.hpp"

namespace ddf {
namespace {

constexpr double kCollapsedSamples = 10;
/// The midpoint rule is accurate with a node per deviation, which makes this many effective nodes.
constexpr double kCollapsedNodes = 3.5;

}  // namespace

Obstacle unless_simulable(const Problem& problem) {
  if (!can_simulate_inputs(problem)) {
    return fmt::format(
        "learns from simulations, for which the inputs {} need inputs.file or inputs.draw",
        join(problem.inputs.names));
  }
  if (problem.traits().needs_energy() && problem.formulas->draw.outputs == 0)
    return "learns from simulations, which need observation.draw";
  return std::nullopt;
}

std::string far_observation_text(const Problem& problem, int sensor, double value,
                                 double deviations) {
  return fmt::format(
      "{} = {} is far outside what the filter was trained on, {:.4g} deviations from its mean "
      "there",
      problem.observation_names[sensor], problem.frame().observations.to_user(value, sensor),
      std::round(10 * deviations) / 10);
}

void refuse_repeated_time(const Problem& problem, double time) {
  throw InputError(fmt::format(
      "{} = {} comes twice; a trained filter takes one row for each time, but {} take more",
      problem.time.column, time, kOtherMethods));
}

void check_normalized(const Estimate& estimate, double log_constant, const Problem& problem,
                      double time) {
  if (std::isfinite(std::reduce(estimate.sd.begin(), estimate.sd.end(),
                                log_constant + estimate.log_evidence.value_or(0))))
    return;
  throw BlowUp(
      fmt::format("at {} = {} the trained density cannot be normalised; an observation is too far "
                  "from those of training{}",
                  problem.time.column, time, domain_suspects(problem)));
}

std::optional<std::string> collapse_text(const Estimate& estimate,
                                         const NormalizerSettings& settings) {
  const bool nodes = settings.method == NormalizerMethod::kQuadrature;
  if (!estimate.ess || *estimate.ess >= (nodes ? kCollapsedNodes : kCollapsedSamples))
    return std::nullopt;
  return fmt::format(
      "the normaliser collapsed to an effective sample size of {:.1f} out of {}; raise "
      "normalizer.samples{}",
      *estimate.ess, settings.samples,
      settings.method == NormalizerMethod::kSites ? "" : " or choose another normalizer.method");
}

}  // namespace ddf

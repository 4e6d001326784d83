#include "host/methods/trained_checks.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "models/domain.hpp"

namespace ddf {
namespace {

constexpr double kCollapsedSamples = 10;
/// The midpoint rule is accurate with a node per deviation, which makes this many effective nodes.
constexpr double kCollapsedNodes = 3.5;

}  // namespace

std::string far_observation_text(const std::string& name, double value) {
  return fmt::format("{} = {} is far outside what the filter was trained on", name, value);
}

void check_normalized(const Estimate& estimate, double log_constant, const Problem& problem,
                      double time) {
  if (std::isfinite(std::reduce(estimate.sd.begin(), estimate.sd.end(),
                                log_constant + estimate.log_evidence.value_or(0))))
    return;
  throw BlowUp(
      fmt::format("at {} = {} the trained density cannot be normalised; an observation is too far "
                  "from those of training{}",
                  problem.time.column, time, domain_suspects(problem.dynamics)));
}

std::optional<std::string> collapse_text(const Estimate& estimate,
                                         const NormalizerSettings& settings) {
  const bool nodes = settings.method == NormalizerMethod::kQuadrature;
  if (!estimate.ess || *estimate.ess >= (nodes ? kCollapsedNodes : kCollapsedSamples))
    return std::nullopt;
  return fmt::format(
      "the normaliser collapsed to an effective sample size of {:.1f} out of {}; raise "
      "normalizer.samples or choose another normalizer.method",
      *estimate.ess, settings.samples);
}

}  // namespace ddf

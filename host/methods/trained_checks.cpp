#include "host/methods/trained_checks.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "core/base/nearest.hpp"
#include "models/domain.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

constexpr double kCollapsedSamples = 10;
/// The midpoint rule is accurate with a node per deviation, which makes this many effective nodes.
constexpr double kCollapsedNodes = 3.5;

}  // namespace

Refusal unless_simulable(const Problem& problem) {
  if (!can_simulate_inputs(problem)) {
    return fmt::format(
        "learns from simulations, for which the inputs {} need inputs.file or inputs.draw",
        join(problem.inputs.names));
  }
  if (problem.traits().needs_energy() && problem.formulas->draw.outputs == 0)
    return "learns from simulations, which need observation.draw";
  return std::nullopt;
}

void refuse_repeated_time(const Problem& problem, double time) {
  throw InputError(fmt::format(
      "{} = {} comes twice; a trained filter takes one row for each time, but {} take more",
      problem.time.column, time, kOtherMethods));
}

void check_normalized(Index member, const Estimate& estimate, double log_constant,
                      const Problem& problem, double time) {
  if (std::isfinite(std::reduce(estimate.sd.begin(), estimate.sd.end(),
                                log_constant + estimate.log_evidence.value_or(0))))
    return;
  throw ErrorOfMember<BlowUp>(
      member,
      fmt::format("at {} = {} the trained density cannot be normalised; an observation is too far "
                  "from those of training{}",
                  problem.time.column, time, domain_suspects(problem)));
}

std::optional<Warning> collapse_of(Index member, const Estimate& estimate, const Config& config) {
  const NormalizerSettings& settings = config.settings.normalizer;
  const bool nodes = settings.method == NormalizerMethod::kQuadrature;
  if (!estimate.ess || *estimate.ess >= (nodes ? kCollapsedNodes : kCollapsedSamples))
    return std::nullopt;
  Warning warning{.member = member,
                  .text = fmt::format(
                      "the normaliser collapsed to an effective sample size of {:.1f} out of {}",
                      *estimate.ess, settings.samples),
                  .doubt = !settings.is_custom};
  if (!warning.doubt) warning.text += "; raise normalizer.samples";
  if (!warning.doubt && settings.method != NormalizerMethod::kSites)
    warning.text += " or choose another normalizer.method";
  return warning;
}

}  // namespace ddf

// Maximum likelihood estimates, with what the user should know of them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/nearest.hpp"
#include "host/fit/estimation.hpp"
#include "optim/profile.hpp"

namespace ddf::fit {
namespace {

using optim::Mode;
using optim::ModeFinder;

/// At a kink the curvature says nothing of the error, and the profile falls far more slowly.
double error_at_kink(const ParameterEstimate& own, double from_curvature) {
  constexpr double kErrorsInInterval = 3.92;
  const double below = own.value - own.low.value_or(own.value);
  const double above = own.high.value_or(own.value) - own.value;
  const bool is_kink = std::min(below, above) > kErrorsInInterval * from_curvature;
  return is_kink && std::isfinite(below + above) ? (below + above) / kErrorsInInterval
                                                 : from_curvature;
}

std::vector<ParameterEstimate> estimates_of(const Evidence& evidence, const ModeFinder& finder,
                                            const std::vector<optim::Profile>& profiles) {
  std::vector<ParameterEstimate> all(profiles.size());
  Index coordinate = 0;
  for (std::size_t k = 0; k < all.size(); ++k) {
    ParameterEstimate& own = all[k];
    own = {.name = evidence.unknowns()[k].name(),
           .value = finder.values()[k],
           .low = profiles[k].low,
           .high = profiles[k].high};
    for (const auto& [value, fall] : profiles[k].curve) {
      own.profile_values.push_back(value);
      own.profile_log_likelihoods.push_back(fall);
    }
    if (finder.variables()[k].held) continue;
    const Index i = coordinate++;
    const double slope = finder.variables()[k].slope(finder.mode().point[i]);
    const double error = slope * finder.mode().standard_error(i);
    if (!std::isfinite(error)) continue;
    own.error = evidence.is_noisy() ? error : error_at_kink(own, error);
    if (evidence.is_noisy()) own.monte_carlo_error = slope * finder.mode().monte_carlo_errors[i];
  }
  return all;
}

std::string on_bound_text(const Unknown& unknown, double value) {
  const bool is_low = value - unknown.lower < unknown.upper - value;
  return fmt::format(
      "{} is on its {} bound of {}, so it has an interval but no standard error, and the others' "
      "errors take it as known",
      unknown.name(), is_low ? "lower" : "upper", is_low ? unknown.lower : unknown.upper);
}

std::string flat_text(const std::vector<std::string>& names) {
  if (names.size() == 1) {
    return fmt::format(
        "the likelihood is flat in {}: other values do as well as its estimate, which has no "
        "standard error; its interval shows what the data rule out",
        names.front());
  }
  return fmt::format(
      "the likelihood is flat along a direction that changes {}: the data do not determine them "
      "all, so their estimates are arbitrary and have no standard errors; take one of them out of "
      "[fit]",
      join(names));
}

void warn_of_estimates(const Evidence& evidence, const ModeFinder& finder, FitResult& result) {
  std::vector<std::string> flat;
  for (std::size_t k = 0; k < result.parameters.size(); ++k) {
    const ParameterEstimate& own = result.parameters[k];
    if (finder.variables()[k].held) {
      result.warnings.push_back(on_bound_text(evidence.unknowns()[k], own.value));
    } else if (!own.error) {
      flat.push_back(own.name);
    }
  }
  if (!flat.empty()) result.warnings.push_back(flat_text(flat));
  int mirror_images = 0;
  for (const Mode& other : std::span(finder.modes()).subspan(1)) {
    const double gap = finder.mode().value - other.value;
    if (gap > optim::kIntervalDrop ||
        (is_mirror_image(other, finder.mode()) && mirror_images++ > 0))
      continue;
    result.warnings.push_back(fmt::format(
        "the likelihood has another maximum at {}, {}",
        values_text(evidence.unknowns(), finder.values_at(other.point)),
        is_mirror_image(other, finder.mode())
            ? "which is just as high; the estimates and intervals are of the one nearest the start"
            : fmt::format("only {:.2g} lower; the intervals take it in", gap)));
  }
}

/// A likelihood that rises for ever soon levels out, and so passes for flat where the search ends.
std::string runaway_text(const Unknown& unknown, const ParameterEstimate& own) {
  const bool grows = own.high == HUGE_VAL;
  const double moved = (own.value - unknown.start) * (grows ? 1 : -1);
  const bool falls_inwards =
      !own.profile_log_likelihoods.empty() && std::ranges::min(own.profile_log_likelihoods) < -0.01;
  if (own.error || grows == (own.low == -HUGE_VAL) || moved < 2 * std::abs(unknown.start) ||
      !falls_inwards)
    return "";
  return fmt::format(
      "the fit did not converge: the likelihood keeps rising as {0} {1} without limit, so it has "
      "no maximum; give {0} {2} bound, or fit its inverse",
      own.name, grows ? "grows" : "falls", grows ? "an upper" : "a lower");
}

/// A quadratic that is fitted across a narrow ridge that bends takes the bend for its end.
bool has_missed_ridge(const ModeFinder& finder, const FitResult& result) {
  constexpr double kWidestInErrors = 8;
  for (Index i = 0; i < std::ssize(finder.free()); ++i) {
    const ParameterEstimate& own = result.parameters[finder.free()[i]];
    if (finder.mode().is_on_ridge(i) && own.error &&
        own.high.value_or(0) - own.low.value_or(0) > kWidestInErrors * *own.error)
      return true;
  }
  return false;
}

std::string failure_of(const Evidence& evidence, const ModeFinder& finder, const FitResult& result,
                       bool is_highest) {
  constexpr double kMostNoise = 3;
  if (finder.mode().noise > kMostNoise) {
    return fmt::format(
        "the fit did not converge: the log-evidence varies by {:.2g} from run to run, which biases "
        "it; raise the particles or members until that is near 1",
        finder.mode().noise);
  }
  for (std::size_t k = 0; k < result.parameters.size(); ++k) {
    std::string text = runaway_text(evidence.unknowns()[k], result.parameters[k]);
    if (!text.empty()) return text;
  }
  if (evidence.is_noisy() && has_missed_ridge(finder, result)) {
    return "the fit did not converge: a sampling filter cannot follow the narrow, bent ridge of "
           "this likelihood; restate the parameters so that the data determine each on its own, as "
           "with a mean in place of an intercept";
  }
  if (const std::string doubts = doubts_text(evidence, finder.doubts()); !doubts.empty())
    return "the fit did not converge: " + doubts;
  if (finder.has_converged() && is_highest) return "";
  return fmt::format(
      "the fit did not converge: the likelihood has no smooth maximum at {}, where the search "
      "ended. If the model fails or jumps near there, put a bound at that place{}",
      values_text(evidence.unknowns(), result.values),
      evidence.is_noisy() ? "; or else raise the particles or members" : "");
}

}  // namespace

FitResult maximum_likelihood(Evidence& evidence, ModeFinder& finder) {
  constexpr int kMostMoves = 4;
  optim::Profiles profiles;
  for (int moves = 0;; ++moves) {
    evidence.begin_stage("taking profiles");
    profiles = take_profiles(finder);
    if (!profiles.higher || moves == kMostMoves) break;
    evidence.begin_stage("closing in on the maximum");
    finder.restart_from(*profiles.higher);
  }
  FitResult result{estimates_of(evidence, finder, profiles.of_variables), finder.values()};
  result.failure = failure_of(evidence, finder, result, !profiles.higher);
  if (result.converged()) warn_of_estimates(evidence, finder, result);
  return result;
}

}  // namespace ddf::fit

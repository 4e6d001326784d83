#include "models/stepping/step_control.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <bit>
#include <utility>

#include "models/stepping/breakpoints.hpp"

namespace ddf {
namespace {

constexpr int kMostChosenSubsteps = 1 << 14;
/// Steps that the user fixed give a warning from this error on, in standard deviations.
constexpr double kCoarse = 0.05;

/// The work for one time.step, in substeps of Euler's scheme.
double cost_of(const Problem& problem, Stepping stepping) {
  const SchemeRules& rules = rules_of(stepping.scheme, problem.traits());
  if (!rules.solves_linear_part) return rules.cost * stepping.substeps;
  // Such a scheme multiplies by matrices. The probes do not see what a curved drift does to its
  // noise, so it is then left to models that are too stiff for as much work as 64 Euler steps.
  const double handicap = problem.traits().linear_motion ? 0 : Stepping().substeps;
  return (rules.cost + std::min(problem.states(), 50)) * stepping.substeps + handicap;
}

/// Whether a scheme could need fewer steps than the current one, by its order or by its stability.
bool may_gain(const SchemeRules& other, const SchemeRules& current) {
  return other.use == SchemeRules::Use::kCandidate &&
         (other.order > current.order || (other.solves_linear_part && !current.solves_linear_part));
}

/// The next of 1, 2, 3, 4, 6, 8, 12 and so on.
int refined(int substeps) {
  const auto power = static_cast<int>(std::bit_floor(static_cast<unsigned>(substeps)));
  return power > 1 && 2 * substeps < 3 * power ? 3 * power / 2 : 2 * power;
}

}  // namespace

bool is_smooth(const Problem& problem) {
  const ModelTraits& traits = problem.traits();
  return traits.additive_noise && !traits.kinked && !(traits.timed_motion && traits.reads_time) &&
         !problem.formulas->of_motion.can_fail();
}

// Where the estimate may miss something, many short steps guard against it. Every scheme is of
// first order across a kink or with noise that follows the state, so they are of the cheapest one.
Stepping first_stepping(const Problem& problem, std::optional<TimeScheme> scheme) {
  constexpr int kFewSteps = 4;
  const Stepping guarded;
  const TimeScheme chosen =
      scheme.value_or(is_smooth(problem) ? TimeScheme::kStochasticRungeKutta : guarded.scheme);
  const bool needs_many = rules_of(chosen).order == 1 || problem.traits().switches;
  return {chosen, needs_many ? guarded.substeps : kFewSteps};
}

// A margin of two covers what the estimate misses, and the states that it did not probe.
Stepping choose_stepping(const Integration& integration, const PlannedForecast& forecast) {
  const StepProbe probe(forecast, integration.stepping.prior_rate);
  const double allowed = integration.tolerance / 2;
  Stepping best = integration.stepping;
  double least = probe.error(best).lasting;
  if (least <= allowed) return best;

  std::vector<Stepping> open{best.with(best.scheme, refined(best.substeps))};
  for (const TimeScheme scheme : kTimeSchemes) {
    if (integration.free_scheme && may_gain(rules_of(scheme), rules_of(best.scheme)))
      open.push_back(best.with(scheme, 1));
  }
  const int most = std::isnan(least) ? kMostChosenSubsteps / 16 : kMostChosenSubsteps;
  const auto cost = [&](Stepping stepping) { return cost_of(forecast.problem, stepping); };
  while (true) {
    std::erase_if(open, [&](Stepping stepping) { return stepping.substeps > most; });
    if (open.empty()) return best;
    Stepping& next = *std::ranges::min_element(open, {}, cost);
    const double error = probe.error(next).lasting;
    if (error <= allowed) return next;
    // Where the model itself is rough, finer steps gain little and are not worth their cost.
    if (error < 0.7 * least || (std::isnan(least) && !std::isnan(error))) {
      best = next;
      least = error;
    }
    next.substeps = refined(next.substeps);
  }
}

bool StepControl::is_due(const Problem& problem, const InputPath& path, double from, double to,
                         std::span<const double> mean, std::span<const double> sd) {
  const bool watches = integration_.free_step || (integration_.warns && !warned_);
  if (!watches || problem.traits().is_map) return false;
  ++gaps_;
  const double gap = to - from;
  const bool steady = gaps_ > 1 && problem.traits().linear_motion && !problem.traits().timed_motion;
  const double rate = steady ? rate_ : drift_rate(problem, path.at(from), mean);
  const bool harder =
      (rate > 1.5 * rate_ && rate * gap > 0.1) || gap > 1.5 * gap_ || (!steady && has_widened(sd));
  const std::uint64_t routine = problem.traits().timed_motion ? 3 : 32;
  const bool is_power_of_four = std::has_single_bit(gaps_) && std::countr_zero(gaps_) % 2 == 0;
  const bool may_switch = problem.traits().jumps_in_state || !problem.formulas->timing.code.empty();
  const auto copy = [](std::span<const double> all) { return std::vector(all.begin(), all.end()); };
  const bool switches = may_switch && meets_switch({problem, path, from, to, copy(mean), copy(sd),
                                                    integration_.reach});
  if (!harder && !switches && !is_power_of_four && gaps_ % routine != 0) return false;
  // The prior's rate and width would hide all later growth of either.
  if (integration_.stepping.prior_rate > 0 && from == path.start()) return true;
  rate_ = std::max(rate, rate_);
  gap_ = std::max(gap, gap_);
  widest_.resize(sd.size());
  for (std::size_t i = 0; i < sd.size(); ++i) widest_[i] = std::max(widest_[i], sd[i]);
  return true;
}

bool StepControl::meets_switch(const PlannedForecast& forecast) {
  const Problem& problem = forecast.problem;
  const double step = problem.time.step / stepping().substeps;
  if (problem.traits().jumps_in_state) {
    const double error = jump_error(forecast).at(problem.time.step / Stepping().substeps);
    if (error > 1.5 * jump_) {
      jump_ = error;
      return true;
    }
  }
  return !breakpoints(problem, {&forecast.path, 1}, forecast.from, forecast.to, step).empty();
}

// By the root mean square, since among thousands of states some one has always widened.
bool StepControl::has_widened(std::span<const double> sd) const {
  double squares = 0;
  for (std::size_t i = 0; i < widest_.size(); ++i)
    squares += sd[i] > widest_[i] ? std::pow(std::min(sd[i] / widest_[i], 10.0), 2) : 1;
  return squares > 1.5 * 1.5 * static_cast<double>(widest_.size());
}

std::optional<std::string> StepControl::review(const PlannedForecast& forecast) {
  Stepping& own = integration_.stepping;
  const double coarse = std::max(kCoarse, integration_.tolerance);
  const StepProbe probe(forecast, own.prior_rate);
  const std::string when = fmt::format("at {} = {:g}", forecast.problem.time.column, forecast.from);
  if (chooses_ && integration_.reach < 1 && probe.jumps().traps_mean) {
    throw StepFailure(when +
                      " the state is held at a jump of the drift, which a linearisation cannot "
                      "see at any step; use pf");
  }
  StepError error = probe.error(own);
  if (integration_.free_step ? !(error.lasting <= integration_.tolerance / 2)
                             : chooses_ && error.per_gap > coarse) {
    own = choose_stepping(integration_, forecast);
    error = probe.error(own);
    // A search that fails once would fail, at great cost, at every review.
    if (!(error.lasting <= integration_.tolerance)) integration_.free_step = false;
    integration_.warns = true;
  }
  if (!(error.per_gap > coarse)) return std::nullopt;
  if (chooses_) {
    const bool jumps =
        probe.jumps().at(forecast.problem.time.step / kMostChosenSubsteps) > coarse / 2;
    throw StepFailure(fmt::format(
        "{} the model cannot be integrated accurately in {} substeps, since {}; give time.step a "
        "smaller value, or set time.substeps to accept the error",
        when, kMostChosenSubsteps,
        jumps ? "its motion jumps in the state by far more than its noise evens out"
              : "it is too stiff or too rough there"));
  }
  if (std::exchange(warned_, true)) return std::nullopt;
  return fmt::format(
      "{} substeps of {} are too coarse here, with an error of {} of a deviation; raise "
      "time.substeps, or leave it and time.scheme out to have them chosen",
      own.substeps, scheme_name(own.scheme),
      error.per_gap > 1 ? "over 100 %" : fmt::format("about {:.0f} %", 100 * error.per_gap));
}

}  // namespace ddf

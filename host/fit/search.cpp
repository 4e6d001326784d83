#include <fmt/core.h>

#include "core/base/statistics.hpp"
#include "host/fit/estimation.hpp"

namespace ddf::fit {
namespace {

/// Tempering is slow at the poor values that a search tries, so it is kept only if it matters here.
void drop_needless_tempering(Evidence& evidence, const Point& values) {
  constexpr double kMostShortfall = 0.5;
  const std::vector<Point> repeated(4, values);
  const double adaptive = mean_of(evidence.objective().at_each(repeated));
  evidence.set_runs(Evidence::Runs::kPlain);
  if (mean_of(evidence.objective().at_each(repeated)) > adaptive - kMostShortfall)
    evidence.keep_plain();
  evidence.set_runs(Evidence::Runs::kFull);
}

}  // namespace

optim::ModeFinder find_modes(Evidence& evidence, bool with_priors, int starts) {
  // Rough runs that fall this far short of a full one are too noisy to have led the way.
  constexpr double kMostShortfall = 5;
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const auto prior =
      std::bind_front(log_prior, std::cref(evidence.config().problem), std::span(unknowns));
  optim::ModeFinder finder({evidence.objective(),
                            {unknowns.begin(), unknowns.end()},
                            with_priors ? prior : std::function<double(const Point&)>(),
                            std::bind_front(&Evidence::refine_steps, &evidence)});
  if (with_priors && !std::isfinite(prior(finder.values())))
    throw InputError("the prior of [fit] has no density at the values of [parameters]");

  evidence.begin_stage(fmt::format("searching from {} start{}", starts, starts == 1 ? "" : "s"));
  evidence.set_runs(Evidence::Runs::kRough);
  std::optional<optim::Evaluation> best = finder.explore(starts);
  evidence.set_runs(Evidence::Runs::kFull);
  if (evidence.is_noisy() &&
      (!best || finder.objective()(best->point) > best->value + kMostShortfall))
    best = finder.explore(starts);
  if (!best) {
    evidence.explain(finder.values());
    throw Error("the evidence has no value at the start, nor anywhere near it");
  }
  if (evidence.config().settings.recipe.make_unbiased)
    drop_needless_tempering(evidence, finder.values());
  evidence.begin_stage("closing in on the maximum");
  finder.converge();
  return finder;
}

std::string doubts_text(const Evidence& evidence, const optim::SearchDoubts& doubts) {
  if (doubts.is_unfinished) {
    return "the search kept finding new maxima, so it may have missed the highest; give the "
           "parameters narrower bounds in [fit]";
  }
  if (!doubts.crowded) return "";
  return fmt::format("{} has too many maxima between its bounds to search; narrow them",
                     evidence.unknowns()[*doubts.crowded].name());
}

}  // namespace ddf::fit

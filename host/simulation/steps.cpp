#include "host/simulation/steps.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "models/stepping/breakpoints.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {

Integration integration_with(const Config& config, int substeps, double tolerance) {
  const Integration& asked = config.settings.integration;
  if (config.settings.exact_steps) return {.stepping = asked.stepping};
  return {.stepping = {asked.free_scheme ? TimeScheme::kEuler : asked.stepping.scheme, substeps},
          .free_scheme = asked.free_scheme,
          .free_step = asked.free_scheme,
          .warns = true,
          .tolerance = tolerance};
}

Stepping rough_stepping(const Config& config, int substeps, double largest_change) {
  const Integration integration = integration_with(config, substeps, 0.04);
  const Problem& problem = config.problem;
  const bool is_mild = stiffness(problem) <= largest_change * substeps &&
                       prior_rate(problem) == 0 && !problem.traits().jumps_in_state &&
                       problem.formulas->timing.code.empty();
  return is_mild ? integration.stepping : pilot_stepping(problem, integration);
}

void require_even_steps(const Config& config) {
  const Problem& problem = config.problem;
  if (problem.formulas->timing.code.empty()) return;
  const InputPath path = typical_inputs(problem);
  const double step = problem.time.step / config.settings.train.substeps;
  const std::vector<double> times = breakpoints(problem, {&path, 1}, problem.time.start,
                                                problem.time.time(problem.time.count), step / 2);
  for (std::size_t k = 1; k < times.size(); ++k) {
    // Even steps take a pulse whole only if it is long, or begins and ends where they do.
    const auto is_between_steps = [&](double time) {
      return std::abs(std::remainder(time - problem.time.start, step)) > 1e-6 * step;
    };
    if (times[k] - times[k - 1] >= 4 * step ||
        !(is_between_steps(times[k]) || is_between_steps(times[k - 1])))
      continue;
    throw InputError(fmt::format(
        "the model has a pulse near {} = {:g} that is too short for the even steps of {}, with "
        "train.substeps = {}; train mixture, which steps to it",
        problem.time.column, times[k], config.settings.method->name,
        config.settings.train.substeps));
  }
}

}  // namespace ddf

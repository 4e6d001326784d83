#include "host/methods/deep/path_steps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>
#include "host/simulation/steps.hpp"
#include "models/input_path.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {

void warn_if_stiff(const Config& config, double largest_change, const Warn& warn) {
  require_even_steps(config);
  const int substeps = config.settings.train.substeps;
  const double change = stiffness(config.problem) / substeps;
  if (change <= largest_change) return;
  warn(fmt::format(
      "the model is stiff for train.substeps = {}: its fastest mode changes by {:.2g} times "
      "its size in one; raise train.substeps, or train mixture, which takes any scheme",
      substeps, change));
}

std::vector<Context> PathSteps::contexts(Span span) const {
  const TimeGrid& grid = config_.problem.time;
  const InputPath path(config_.problem);
  std::vector<Context> all;
  all.reserve(span.count);
  for (int n = 0; n < span.count; ++n)
    all.push_back(
        path.at(grid.start + (span.first + n + 0.5) * grid.step / config_.settings.train.substeps));
  if (span.backwards) std::ranges::reverse(all);
  return all;
}

Substeps PathSteps::steps(Span span, Index samples, const Draws& draws) {
  const Problem& problem = config_.problem;
  const StepProgram& euler = problem.formulas->step(TimeScheme::kEuler);
  return {&euler,
          problem.states(),
          samples,
          span.count,
          problem.time.step / config_.settings.train.substeps,
          draws,
          steps_.along(euler.program, contexts(span))};
}

Uniforms PathSteps::term_uniforms(Span span) {
  return terms_.along(config_.problem.formulas->coefficients, contexts(span));
}

}  // namespace ddf

#include "host/simulation/steps.hpp"

#include "models/host_run.hpp"

namespace ddf {

Integration integration_with(const Config& config, int substeps, double tolerance) {
  const Integration& asked = config.settings.integration;
  if (config.settings.exact_steps) return {.stepping = asked.stepping};
  return {.stepping = {asked.stepping.scheme, substeps},
          .free_scheme = asked.free_scheme,
          .free_step = asked.free_scheme,
          .warns = true,
          .tolerance = tolerance};
}

Stepping rough_stepping(const Config& config, int substeps, double largest_change) {
  const Integration integration = integration_with(config, substeps, 0.04);
  return stiffness(config.problem) <= largest_change * substeps
             ? integration.stepping
             : pilot_stepping(config.problem, integration);
}

}  // namespace ddf

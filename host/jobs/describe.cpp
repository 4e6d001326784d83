#include "host/jobs/describe.hpp"

#include "host/methods/automatic.hpp"
#include "host/methods/estimator.hpp"
#include "host/settings/methods.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// A method that takes no steps, or none of the user's, shows those of `simulate`.
Stepping first_stepping(const Config& config) {
  const Settings& settings = config.settings;
  const Method& method = *settings.method;
  if (method.name == "auto") return first_stepping(with_automatic_method(config));
  const bool chooses = !method.is_trained() &&
                       settings.recipe.integration(settings.integration).free_step &&
                       !refusal_to(method, config.problem);
  return chooses ? Estimator(method.name, config).integration().stepping
                 : pilot_stepping(config.problem, settings.integration);
}

}  // namespace

std::string describe(const Config& config) {
  if (!config.settings.integration.free_step || config.problem.traits().is_map)
    return to_toml(config.resolved);
  const Stepping stepping = first_stepping(config);
  Document document = config.resolved;
  document.set({"time.scheme", {std::string(scheme_name(stepping.scheme))}});
  document.set({"time.substeps", {std::int64_t{stepping.substeps}}});
  return to_toml(document);
}

}  // namespace ddf

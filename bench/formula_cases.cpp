// A preset that is written as a user's formulas, against its compiled self.
#include "bench/cases.hpp"
#include "host/settings/presets.hpp"
#include "host/simulation/sequences.hpp"

namespace ddf::bench {
namespace {

Config as_formulas(const Config& preset) {
  Document document = parse_toml(formulas_as_toml(preset.problem.dynamics), "the formulas");
  document.overlay(preset.resolved);
  document.erase("preset");
  return resolve(document);
}

void compare_with_compiled(Session& session, const std::string& preset, Index count) {
  const std::string name = "formulas-" + preset;
  if (!session.wants(name)) return;
  const Config compiled = with_euler_steps(preset);
  const Config written = as_formulas(compiled);
  const auto states = [&](const Config& config) {
    const Truth truth{.stepping = config.settings.integration.stepping};
    return simulate(*session.device().make_backend(1), config.problem, truth, {}).front().states;
  };
  require_agreement(name + ": a path", states(written), states(compiled), 1e-4);
  session.compare(name, paths(written, count),
                  {{"ddf-compiled", session.ours(paths(compiled, count))}});
}

}  // namespace

void run_formula_cases(Session& session) {
  compare_with_compiled(session, "bistable", 1'000'000);
  compare_with_compiled(session, "lorenz96-20", 100'000);
  compare_with_compiled(session, "schlogl", 1'000'000);
}

}  // namespace ddf::bench

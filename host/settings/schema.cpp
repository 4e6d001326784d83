#include "host/settings/schema.hpp"

#include "host/settings/integration.hpp"
#include "host/settings/methods.hpp"
#include "host/settings/trained_keys.hpp"

namespace ddf {
namespace {

constexpr Bounds kSubsteps{1, 1e6};

void choose_evaluation(const Problem& problem, Settings& settings) {
  const auto fits = [&](const char* name) { return !refusal_to(method_named(name), problem); };
  std::string& reference = settings.reference.method;
  if (problem.states() <= 4 && fits("pf")) reference = "pf";
  if (fits("grid")) reference = "grid";
  if (fits("kf")) reference = "kf";
  const bool large = Index{problem.states()} * problem.time.count >= 400;
  settings.evaluate.sequences = large || reference == "pf" ? 100 : 200;
  std::vector<std::string>& baselines = settings.evaluate.baselines;
  if (fits("ekf") && !fits("kf")) baselines.emplace_back("ekf");
  if (fits("enkf")) baselines.emplace_back("enkf:members=1e3");
  if (fits("pf")) baselines.emplace_back("pf:particles=1e3");
}

void read_evaluation(Reader& reader, ReferenceSettings& reference, EvaluateSettings& evaluate) {
  reader.read<std::string>("reference.method", reference.method,
                           {{"none", "none"}, {"kf", "kf"}, {"grid", "grid"}, {"pf", "pf"}});
  reader.read("reference.particles", reference.particles, {2, kMostSamples});
  reader.read("reference.points", reference.points, {16, 1e5});
  reader.read("reference.substeps", reference.substeps, kSubsteps);
  reader.read("evaluate.sequences", evaluate.sequences, {1, 1e7});
  reader.read("evaluate.samples", evaluate.samples, {1, 1e6});
  reader.read("evaluate.truth_substeps", evaluate.truth_substeps, kSubsteps);
  reader.read("evaluate.baselines", evaluate.baselines);
  reader.read("evaluate.versus", evaluate.versus);
  reader.read("evaluate.spin_up", evaluate.spin_up, {0, 1e7});
  reader.read("evaluate.published", evaluate.published);
}

}  // namespace

const Method& read_method(Reader& reader) {
  Choices<const Method*> choices;
  for (const Method& method : methods()) choices.emplace_back(method.name, &method);
  const Method* method = choices.front().second;
  reader.read("method", method, choices);
  return *method;
}

Settings read_settings(Reader& reader, const Problem& problem) {
  Settings settings{.method = &read_method(reader)};
  choose_evaluation(problem, settings);
  reader.read("time.exact", settings.exact_steps);
  settings.integration = read_integration(reader, problem);
  if (settings.exact_steps && settings.integration.free_step)
    reader.fail("time.exact", "needs time.substeps");
  settings.integration.warns = settings.integration.warns && !settings.exact_steps;
  Index seed = 0;
  reader.read("seed", seed, {0});
  settings.seed = {static_cast<std::uint64_t>(seed)};

  if (settings.is_trained()) settings.method->training->read(reader, problem, settings);
  check_other_trained_keys(reader, problem);
  for (const Method& method : methods()) {
    if (method.is_trained()) continue;
    Recipe recipe = method.read(reader, problem);
    if (&method == settings.method) settings.recipe = std::move(recipe);
  }
  read_evaluation(reader, settings.reference, settings.evaluate);
  return settings;
}

}  // namespace ddf

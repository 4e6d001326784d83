#include "host/settings/integration.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace ddf {
namespace {

/// Empty for "auto". A count of steps means nothing without its scheme, so any key that gives one
/// makes Euler's scheme the default.
std::optional<TimeScheme> read_scheme(Reader& reader) {
  const auto counts_steps = [](const Entry& entry) { return entry.key.ends_with("substeps"); };
  std::optional<TimeScheme> scheme;
  if (std::ranges::any_of(reader.document().entries(), counts_steps)) scheme = TimeScheme::kEuler;
  Choices<std::optional<TimeScheme>> choices{{"auto", std::nullopt}};
  for (const TimeScheme known : kTimeSchemes) {
    if (rules_of(known).use != SchemeRules::Use::kInternal)
      choices.emplace_back(scheme_name(known), known);
  }
  reader.read("time.scheme", scheme, choices);
  return scheme;
}

}  // namespace

Integration read_integration(Reader& reader, const Problem& problem) {
  const bool has_steps = reader.document().find("time.substeps") != nullptr;
  std::optional<TimeScheme> scheme = read_scheme(reader);
  if (problem.traits().is_map && scheme.value_or(TimeScheme::kEuler) != TimeScheme::kEuler)
    reader.fail("time.scheme", "a map takes its own steps");
  if (has_steps && !scheme) {
    scheme = TimeScheme::kEuler;
    reader.record({"time.scheme", {std::string(scheme_name(*scheme))}});
  }
  Integration integration{
      .stepping = first_stepping(problem, scheme), .free_scheme = !scheme, .free_step = !has_steps};
  if (reader.take("time.substeps") != nullptr)
    reader.read("time.substeps", integration.stepping.substeps, {1, 1e6});
  reader.read("state.clamp", integration.clamp, Bounds::positive(HUGE_VAL));
  integration.warns = std::isinf(integration.clamp);
  return integration;
}

}  // namespace ddf

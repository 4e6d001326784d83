#include "host/settings/config.hpp"

#include <fmt/core.h>

#include "core/base/error.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/settings/schema.hpp"

namespace ddf {
namespace {

Document over_paper_budget(const Document& document) {
  Reader reader(document);
  const Method& method = read_method(reader);
  if (method.is_trained() && !method.training->in_paper)
    throw InputError(
        fmt::format("the {} filter is not the paper's, and has no --budget paper", method.name));
  const Entry* encoder = document.find("network.encoder");
  Document layers = paper_budget(document, method.is_trained() && method.training->splitting,
                                 encoder != nullptr && to_toml(encoder->value) == R"("lstm")");
  layers.overlay(document);
  return layers;
}

bool same_value(const Entry* a, const Entry* b) {
  if (a == nullptr || b == nullptr) return a == b;
  if (a->value.table && b->value.table) return *a->value.table == *b->value.table;
  return to_toml(a->value) == to_toml(b->value);
}

/// Splits at commas that are outside brackets.
std::vector<std::string> split_assignments(std::string_view text) {
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char letter : text) {
    if (letter == '[' || letter == '{') ++depth;
    if (letter == ']' || letter == '}') --depth;
    if (letter == ',' && depth == 0) {
      parts.emplace_back();
    } else {
      parts.back() += letter;
    }
  }
  return parts;
}

std::string qualified(const std::string& key, const std::string& method, bool trained) {
  if (key.find('.') != std::string::npos || key == "seed") return key;
  if (trained) return "train." + key;
  if (key == "substeps") return "time.substeps";
  if (key == "clamp") return "state.clamp";
  return method + "." + key;
}

}  // namespace

Config resolve(const Document& document, Budget budget) {
  Reader reader(over_preset(budget == Budget::kPaper ? over_paper_budget(document) : document));
  Problem problem = read_problem(reader);
  Settings settings = read_settings(reader, problem);
  for (const Entry& entry : reader.document().entries()) {
    if (entry.key.starts_with("fit.")) reader.take(entry.key);  // Only a fit reads them.
  }
  reader.reject_unknown_keys();
  return {std::move(problem), std::move(settings), reader.resolved(), reader.document()};
}

Problem resolve_problem(const Document& document) {
  Reader reader(over_preset(document));
  return read_problem(reader);
}

Config load_config(const std::string& problem, const Document& overrides, Budget budget) {
  Document document = load_problem(problem);
  overlay_problem(document, overrides);
  return resolve(document, budget);
}

Config with_overrides(const Config& config, const Document& overrides) {
  Document document = config.resolved;
  overlay_problem(document, overrides);
  Config result = resolve(document);
  result.given = config.given;
  overlay_problem(result.given, overrides);
  return result;
}

Document parse_overrides(const std::vector<std::string>& assignments) {
  Document document;
  for (const std::string& text : assignments)
    overlay_problem(document, parse_assignment(text, "--set"));
  return document;
}

Document parse_variant(const std::string& text) {
  const std::size_t colon = text.find(':');
  const std::string name = text.substr(0, colon);
  Document document;
  document.set({"method", {name, "--method"}});
  Reader reader(document);
  const bool trained = read_method(reader).is_trained();
  if (colon == std::string::npos) return document;
  for (const std::string& assignment : split_assignments(text.substr(colon + 1))) {
    const Document parsed = parse_assignment(assignment, "--method " + text);
    for (const auto& [key, value] : parsed.entries())
      document.set({qualified(key, name, trained), value});
  }
  return document;
}

std::optional<std::string> first_difference(const Config& a, const Config& b,
                                            bool (*counts)(const std::string& key)) {
  const auto shown = [](const Entry* entry) {
    return entry == nullptr ? "unset" : to_toml(entry->value);
  };
  Document both = a.resolved;
  both.overlay(b.resolved);
  for (const Entry& entry : both.entries()) {
    const Entry* first = a.resolved.find(entry.key);
    const Entry* second = b.resolved.find(entry.key);
    if (!counts(entry.key) || same_value(first, second)) continue;
    if (shown(first) == shown(second))
      return fmt::format("{} = {} holds other values now", entry.key, shown(first));
    return fmt::format("{} is {} there and {} here", entry.key, shown(first), shown(second));
  }
  // How often a map is applied is part of the model.
  if (a.problem.map_substeps == b.problem.map_substeps) return std::nullopt;
  return fmt::format("time.substeps is {} there and {} here", a.problem.map_substeps,
                     b.problem.map_substeps);
}

}  // namespace ddf

#include "host/settings/config.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "core/error.hpp"
#include "core/nearest.hpp"
#include "host/files/input.hpp"
#include "host/settings/formula_reader.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/settings/schema.hpp"
#include "models/formulas.hpp"

namespace ddf {
namespace {

Preset read_preset(Reader& reader) {
  Choices<std::string> choices;
  for (const std::string& name : preset_names()) choices.emplace_back(name, name);
  std::string name;
  reader.read("preset", name, choices);
  return *find_preset(name);
}

Document read_problem_file(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) {
    if (path.find_first_of("./") != std::string::npos) throw InputError("there is no file " + path);
    const std::vector<std::string> names = preset_names();
    throw InputError(
        fmt::format("'{}' is neither a file nor a preset; did you mean '{}'? The "
                    "presets are {}",
                    path, nearest_name(path, names), join(names)));
  }
  Document document = parse_toml(read_text(path, kMostTomlBytes), path);
  if (document.find("preset") == nullptr && document.find("name") == nullptr) {
    document.set({"name", {std::filesystem::path(path).filename().string(), path}});
  }
  return document;
}

/// The document over its preset, if it has one. A formula of its own brings in the preset's others.
Document over_preset(const Document& document) {
  if (document.find("preset") == nullptr) return document;
  Reader first_look(document);
  const Preset preset = read_preset(first_look);
  const auto layered_on = [&](const std::string& toml) {
    Document layers = parse_toml(toml, "preset " + preset.name);
    overlay_problem(layers, parse_toml(preset.problem, "preset " + preset.name));
    overlay_problem(layers, document);
    return layers;
  };
  if (!has_formulas(document)) return layered_on("");
  Reader compiled(layered_on(""));
  return layered_on(formulas_as_toml(preset.read_dynamics(compiled)));
}

Problem read_whole_problem(Reader& reader) {
  std::string name = "the problem";
  if (reader.take("preset") != nullptr) {
    const Preset preset = read_preset(reader);
    const Dynamics dynamics = preset.read_dynamics(reader);
    if (!has_formulas(reader.document())) return read_problem(reader, preset.name, dynamics);
    name = preset.name;
  } else {
    if (!has_formulas(reader.document())) reader.reject_slips_of("preset");
    reader.read("name", name);
  }
  std::shared_ptr<const Formulas> formulas = read_formulas(reader);
  Problem problem = read_problem(reader, name, formulas->dynamics());
  problem.formulas = std::move(formulas);
  return problem;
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
  Reader reader(over_preset(document));
  Problem problem = read_whole_problem(reader);
  const Method method = read_method(reader);
  const auto defaults = budget == Budget::kPaper ? paper_settings : quick_settings;
  Settings settings =
      read_settings(reader, problem, defaults(problem, method, read_encoder(reader)));
  reader.reject_unknown_keys();
  return {std::move(problem), std::move(settings), reader.resolved()};
}

Document load_problem(const std::string& problem) {
  if (!find_preset(problem)) return read_problem_file(problem);
  Document document;
  document.set({"preset", {problem}});
  return document;
}

Config load_config(const std::string& problem, const Document& overrides, Budget budget) {
  Document document = load_problem(problem);
  overlay_problem(document, overrides);
  return resolve(document, budget);
}

Config with_overrides(const Config& config, const Document& overrides) {
  Document document = config.resolved;
  overlay_problem(document, overrides);
  return resolve(document);
}

void require_regular_diffusion(const Config& config) {
  if (!has_singular_diffusion(config.problem)) return;
  const std::string complaint = fmt::format(
      "the diffusion is singular, which {} cannot take on auxiliary paths; set train.paths = "
      "\"signal\", or use logdsf or a classical filter",
      method_name(config.settings.method));
  for (const char* key : {"model.diffusion", "parameters.noise"}) {
    if (const Entry* entry = config.resolved.find(key)) reject(key, entry->value, complaint);
  }
  throw InputError(complaint);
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
  const bool trained = is_trained(read_method(reader));
  if (colon == std::string::npos) return document;
  for (const std::string& assignment : split_assignments(text.substr(colon + 1))) {
    const Document parsed = parse_assignment(assignment, "--method " + text);
    for (const auto& [key, value] : parsed.entries())
      document.set({qualified(key, name, trained), value});
  }
  return document;
}

std::optional<std::string> first_difference(const Document& a, const Document& b,
                                            bool (*counts)(const std::string& key)) {
  const auto shown = [](const Entry* entry) {
    return entry == nullptr ? "unset" : to_toml(entry->value);
  };
  Document both = a;
  both.overlay(b);
  for (const Entry& entry : both.entries()) {
    const std::string first = shown(a.find(entry.key));
    const std::string second = shown(b.find(entry.key));
    if (counts(entry.key) && first != second) {
      return fmt::format("{} is {} there and {} here", entry.key, first, second);
    }
  }
  return std::nullopt;
}

}  // namespace ddf

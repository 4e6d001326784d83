#include "host/settings/config.hpp"

#include <fmt/core.h>

#include <filesystem>

#include <variant>
#include "core/base/error.hpp"
#include "core/base/nearest.hpp"
#include "host/files/io/input.hpp"
#include "host/settings/formula_reader.hpp"
#include "host/settings/methods.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/settings/schema.hpp"
#include "models/formulas.hpp"
#include "models/spelling.hpp"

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
  document.add_source(path);
  if (document.find("preset") == nullptr && document.find("name") == nullptr) {
    document.set({"name", {std::filesystem::path(path).filename().string(), path}});
  }
  if (const Entry* inputs = document.find("inputs.file")) {
    Entry beside = *inputs;
    if (auto* name = std::get_if<std::string>(&beside.value.data)) {
      *name = std::filesystem::absolute(std::filesystem::path(path).parent_path() / *name)
                  .lexically_normal()
                  .string();
    }
    document.set(beside);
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
    if (!has_formulas(reader.document()))
      return read_problem(reader, preset.name, text_of(dynamics), dynamics);
    name = preset.name;
  } else {
    if (!has_formulas(reader.document())) reader.reject_slips_of("preset");
    reader.read("name", name);
  }
  return read_problem(reader, name, read_formulas(reader), std::nullopt);
}

Document over_paper_budget(const Document& document) {
  Reader reader(document);
  const auto row = reader.take("preset") == nullptr ? std::nullopt : read_preset(reader).paper;
  if (!row) {
    const Entry* name = document.find(document.find("preset") == nullptr ? "name" : "preset");
    throw InputError(fmt::format("--budget paper is for the paper's examples, and {} is not one",
                                 name == nullptr ? "the problem" : to_toml(name->value)));
  }
  const Settings chosen{.method = &read_method(reader)};
  if (chosen.is_recurrent())
    throw InputError(fmt::format("the {} filter is not the paper's, and has no --budget paper",
                                 chosen.method->name));
  Document layers =
      paper_budget(*row, chosen.is_splitting(), read_encoder(reader) == Encoder::kLstm);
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
  Problem problem = read_whole_problem(reader);
  Settings settings = read_settings(reader, problem);
  for (const Entry& entry : reader.document().entries()) {
    if (entry.key.starts_with("fit.")) reader.take(entry.key);  // Only a fit reads them.
  }
  reader.reject_unknown_keys();
  return {std::move(problem), std::move(settings), reader.resolved(), reader.document()};
}

Problem resolve_problem(const Document& document) {
  Reader reader(over_preset(document));
  return read_whole_problem(reader);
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
  Config result = resolve(document);
  result.given = config.given;
  overlay_problem(result.given, overrides);
  return result;
}

void require_regular_diffusion(const Config& config) {
  if (!has_singular_diffusion(config.problem)) return;
  const std::string complaint = fmt::format(
      "the diffusion is singular, which {} cannot take on auxiliary paths; set train.paths = "
      "\"signal\", or use logdsf or a classical filter",
      config.settings.method->name);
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

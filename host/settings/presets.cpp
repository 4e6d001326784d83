#include "host/settings/presets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "core/base/error.hpp"
#include "core/base/nearest.hpp"
#include "host/files/io/input.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf {
namespace {

constexpr Preset kPresets[] = {
#include "preset_files.inc"  // Written by host/CMakeLists.txt.
};

/// What the paper's tables have in common. The patience ends a fit: the paper sets no other limit,
/// so `steps` is far away. It gives the sizes of an LSTM for one example only.
constexpr std::string_view kCommonPaperBudget = R"(
[paper]
time = {scheme = "euler", substeps = 64}
pf = {resampling = "multinomial", threshold = 1.0, rejuvenate = false, adaptive = false}
reference = {particles = 1_000_000, substeps = 128}
evaluate.truth_substeps = 128
normalizer = {train_samples = 1000, rounds = 0}
network = {form = "free", depth = 3, history = 0}
splitting.train = {dataset = 20_000, steps = 200_000, first_factor = 10, update_factor = 10, final_rate = 1e-4}
lstm.network = {width = 512, gradient_width = 128, depth = 4, memory = 256, gradient_memory = 128, layers = 3}
[paper.train]
steps = 1_000_000
first_factor = 1
update_factor = 1
paths = "auxiliary"
centred = false
spread = 0
lead = 0
jitter = 0
rate = 1e-4
schedule = "plateau"
patience = 50
cycle = 80
clip = 0
pool = 32768
)";

bool is_paper_key(const Entry& entry) { return entry.key.starts_with("paper."); }

Document laid_over_preset(const Document& document) {
  Reader reader(document);
  const Preset* preset = read_preset(reader);
  if (preset == nullptr) return document;
  Document layers = preset->parsed();
  overlay_problem(layers, document);
  return layers;
}

Document read_problem_file(const std::filesystem::path& path) {
  Document document = parse_toml(read_text(path, kMostTomlBytes), path);
  document.add_source(path);
  if (document.find("preset") == nullptr && document.find("name") == nullptr)
    document.set({"name", {path.filename().string(), path}});
  if (const Entry* inputs = document.find("inputs.file")) {
    Entry beside = *inputs;
    if (auto* name = std::get_if<std::string>(&beside.value.data))
      *name = std::filesystem::absolute(path.parent_path() / *name).lexically_normal();
    document.set(beside);
  }
  return document;
}

}  // namespace

std::span<const Preset> presets() { return kPresets; }

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  for (const Preset& preset : kPresets) names.emplace_back(preset.name);
  return names;
}

const Preset* find_preset(std::string_view name) {
  const Preset* found = std::ranges::find(kPresets, name, &Preset::name);
  return found == std::end(kPresets) ? nullptr : found;
}

const Preset* read_preset(Reader& reader) {
  if (reader.take("preset") == nullptr) return nullptr;
  Choices<const Preset*> choices;
  for (const Preset& preset : kPresets) choices.emplace_back(preset.name, &preset);
  const Preset* chosen = nullptr;
  reader.read("preset", chosen, choices);
  return chosen;
}

Document load_problem(const std::string& problem) {
  if (find_preset(problem) != nullptr) {
    Document document;
    document.set({"preset", {problem}});
    return document;
  }
  std::error_code ignored;
  if (std::filesystem::exists(problem, ignored)) return read_problem_file(problem);
  if (problem.find_first_of("./") != std::string::npos)
    throw InputError("there is no file " + problem);
  throw InputError(
      fmt::format("'{}' is neither a file nor a preset; did you mean '{}'? The presets are {}",
                  problem, nearest_name(problem, preset_names()), join(preset_names())));
}

Document over_preset(const Document& document) {
  const Document whole = laid_over_preset(document);
  Document result = whole;
  for (const Entry& entry : whole.entries()) {
    if (is_paper_key(entry)) result.erase(entry.key);
  }
  return result;
}

Document paper_budget(const Document& document, bool splitting, bool lstm) {
  const Document problem = laid_over_preset(document);
  if (std::ranges::none_of(problem.entries(), is_paper_key)) {
    const Entry* name = document.find(document.find("preset") == nullptr ? "name" : "preset");
    throw InputError(fmt::format("--budget paper is for the paper's examples, and {} is not one",
                                 name == nullptr ? "the problem" : to_toml(name->value)));
  }
  Document all = parse_toml(kCommonPaperBudget, kBudgetOrigin);
  all.overlay(problem);
  Document budget;
  const auto take_section = [&](std::string_view prefix) {
    for (const auto& [key, value] : all.entries()) {
      if (!key.starts_with(prefix)) continue;
      const std::string rest = key.substr(prefix.size());
      if (!rest.starts_with("splitting.") && !rest.starts_with("lstm."))
        budget.set({rest, {value.data, kBudgetOrigin}});
    }
  };
  take_section("paper.");
  if (splitting) take_section("paper.splitting.");
  if (lstm) take_section("paper.lstm.");
  return budget;
}

}  // namespace ddf

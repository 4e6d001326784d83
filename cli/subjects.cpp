#include "cli/subjects.hpp"

#include <algorithm>
#include <filesystem>

#include "host/settings/presets.hpp"
#include "host/training/model_file.hpp"

namespace ddf::cli {
namespace {

namespace fs = std::filesystem;

bool names_a_model(const std::string& subject) {
  return !find_preset(subject) &&
         (subject.ends_with(".safetensors") || looks_like_safetensors(subject));
}

TrainedModel subject_model(const Arguments& arguments) {
  if (arguments.budget == Budget::kPaper)
    throw InputError("--budget is for a PROBLEM; a model has its settings already");
  return load_model(arguments.subject);
}

Document variant_of(const std::string& text) {
  if (names_a_model(text))
    throw InputError("--method " + text +
                     ": give a trained filter with --model, or in place of the PROBLEM");
  return parse_variant(text);
}

Document overrides_of(const Arguments& arguments) {
  Document overrides = parse_overrides(arguments.assignments);
  if (arguments.seed) overrides.set({"seed", {*arguments.seed, "--seed"}});
  if (arguments.sequences && arguments.command != Command::kSimulate) {
    overrides.set({"evaluate.sequences", {std::int64_t{*arguments.sequences}, "--sequences"}});
  }
  if (!arguments.method.empty()) overrides.overlay(variant_of(arguments.method));
  return overrides;
}

/// The file's name, or its whole path where another model's file has the same.
std::string model_label(const std::string& path, const std::vector<std::string>& all) {
  const fs::path name = fs::path(path).filename();
  const auto same_name = [&](const std::string& other) {
    return fs::path(other).filename() == name;
  };
  return std::ranges::count_if(all, same_name) > 1 ? path : name.string();
}

/// In an evaluation a model keeps what it was trained with, except for how it is normalised and
/// for the size of a lattice.
TrainedModel as_evaluated(TrainedModel model, const Arguments& arguments, const Config& evaluated) {
  const Document all = overrides_of(arguments);
  Document kept;
  for (const Entry& entry : all.entries()) {
    if (entry.key.starts_with("normalizer.")) kept.set(entry);
  }
  const Entry* size = evaluated.resolved.find("model.dimension");
  if (size != nullptr && model.config.settings.is_lattice()) kept.set(*size);
  return adjusted(std::move(model), kept);
}

}  // namespace

Config subject_config(const Arguments& arguments) {
  if (names_a_model(arguments.subject))
    return with_overrides(subject_model(arguments).config, overrides_of(arguments));
  return load_config(arguments.subject, overrides_of(arguments), arguments.budget);
}

Estimator subject_estimator(const Arguments& arguments) {
  if (!names_a_model(arguments.subject)) return {arguments.method, subject_config(arguments)};
  TrainedModel model = subject_model(arguments);
  Config config = with_overrides(model.config, overrides_of(arguments));
  if (!is_trained(config.settings.method)) return {arguments.method, std::move(config)};
  return {arguments.subject, adjusted(std::move(model), overrides_of(arguments))};
}

std::vector<Estimator> classical_estimators(const std::vector<std::string>& variants,
                                            const Config& config) {
  std::vector<Estimator> estimators;
  estimators.reserve(variants.size());
  for (const std::string& variant : variants)
    estimators.emplace_back(variant, with_overrides(config, variant_of(variant)));
  return estimators;
}

std::vector<Estimator> named_estimators(const Arguments& arguments, const Config& config) {
  std::vector<std::string> paths = arguments.models;
  if (names_a_model(arguments.subject)) paths.insert(paths.begin(), arguments.subject);
  const bool none = paths.empty() && arguments.methods.empty();
  std::vector<Estimator> estimators;
  estimators.reserve(paths.size());
  for (const std::string& path : paths) {
    estimators.emplace_back(model_label(path, paths),
                            as_evaluated(load_model(path), arguments, config));
  }
  std::ranges::move(
      classical_estimators(none ? config.settings.evaluate.baselines : arguments.methods, config),
      std::back_inserter(estimators));
  return estimators;
}

}  // namespace ddf::cli

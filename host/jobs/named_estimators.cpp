#include "host/jobs/named_estimators.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <utility>
#include "host/settings/presets.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/simulation/sequences.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/model_file.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// The file's name, or its whole path where another model's file has the same.
std::string model_label(const std::string& path, const std::vector<std::string>& all) {
  const std::filesystem::path name = std::filesystem::path(path).filename();
  const auto same_name = [&](const std::string& other) {
    return std::filesystem::path(other).filename() == name;
  };
  return std::ranges::count_if(all, same_name) > 1 ? path : name.string();
}

TrainedModel with_evaluation_overrides(TrainedModel model, const Document& overrides,
                                       const Config& evaluated) {
  Document kept;
  for (const Entry& entry : overrides.entries()) {
    if (entry.key.starts_with("normalizer.")) kept.set(entry);
  }
  const Entry* size = evaluated.resolved.find("model.dimension");
  if (size != nullptr && model.config.settings.is_lattice()) kept.set(*size);
  return adjusted(std::move(model), kept);
}

}  // namespace

Paths inputs_of(const Config& config, std::span<const Sequence> sequences) {
  Paths paths(config.given.sources().begin(), config.given.sources().end());
  if (const Entry* table = config.resolved.find("inputs.file"))
    paths.emplace_back(std::get<std::string>(table->value.data));
  for (const Sequence& own : sequences) {
    if (paths.empty() || paths.back() != own.source) paths.emplace_back(own.source);
  }
  return paths;
}

Paths inputs_of(const Config& config, std::span<const Estimator> estimators) {
  Paths paths = inputs_of(config);
  for (const Estimator& estimator : estimators) {
    const Paths own = inputs_of(estimator.config());
    paths.insert(paths.end(), own.begin(), own.end());
  }
  return paths;
}

bool is_model_file(const std::string& subject) {
  return find_preset(subject) == nullptr &&
         (subject.ends_with(".safetensors") || looks_like_safetensors(subject));
}

std::vector<Estimator> classical_estimators(const std::vector<std::string>& variants,
                                            const Config& config) {
  std::vector<Estimator> estimators;
  estimators.reserve(variants.size());
  for (const std::string& variant : variants)
    estimators.emplace_back(variant, with_overrides(config, parse_variant(variant)));
  return estimators;
}

Estimator estimator_from(std::string label, TrainedModel model, const Document& overrides) {
  Config config = with_overrides(model.config, overrides);
  if (!config.settings.is_trained()) return {config.settings.method->name, std::move(config)};
  return {std::move(label), adjusted(std::move(model), overrides)};
}

std::vector<Estimator> named_estimators(const Config& config,
                                        const std::vector<std::string>& models,
                                        const std::vector<std::string>& variants,
                                        const Document& overrides) {
  std::vector<Estimator> estimators;
  estimators.reserve(models.size());
  for (const std::string& path : models)
    estimators.emplace_back(model_label(path, models),
                            with_evaluation_overrides(load_model(path), overrides, config));
  const bool none = models.empty() && variants.empty();
  std::ranges::move(
      classical_estimators(none ? config.settings.evaluate.baselines : variants, config),
      std::back_inserter(estimators));
  return estimators;
}

std::vector<std::string> labels_of(const std::vector<Estimator>& estimators) {
  std::vector<std::string> labels;
  labels.reserve(estimators.size());
  for (const Estimator& estimator : estimators) labels.push_back(estimator.label());
  return labels;
}

Estimator reference_for(const Config& config) {
  const ReferenceSettings& reference = config.settings.reference;
  Config own = with_overrides(
      config, parse_variant(fmt::format("{}:pf.particles={},pf.proposal=bootstrap,pf.resampling="
                                        "systematic,pf.threshold=0.5,grid.points={}",
                                        reference.method, reference.particles, reference.points)));
  own.settings.integration = {pilot_stepping(
      config.problem, integration_with(config, reference.substeps, kTruthTolerance))};
  // Seeds that users can give lack this bit, so no compared filter shares the reference's noise.
  own.settings.seed.value |= std::uint64_t{1} << 63;
  return {"reference", std::move(own)};
}

Estimator prior_for(const Config& config) {
  Config own = with_overrides(config, parse_variant("prior:enkf.members=2000"));
  own.settings.integration = {truth_for(config, Audience::kEvaluation).stepping};
  return {"prior", std::move(own)};
}

void check_same_problem(const Estimator& estimator, const Config& config, const Warn& warn) {
  const auto difference = first_difference(estimator.config(), config, is_problem_key);
  if (!difference) return;
  const std::string text =
      fmt::format("{} is for another problem: {}", estimator.label(), *difference);
  const Problem& own = estimator.problem();
  const Problem& problem = config.problem;
  const auto differs_in = [&](const char* key) {
    const Entry* first = estimator.config().resolved.find(key);
    const Entry* second = config.resolved.find(key);
    return first != nullptr && second != nullptr && to_toml(first->value) != to_toml(second->value);
  };
  // Another preset with another drift is taken for a mistake, and not for a test of robustness.
  if ((differs_in("preset") && differs_in("model.drift")) || own.states() != problem.states() ||
      own.observed() != problem.observed() || own.inputs.in_rows() != problem.inputs.in_rows()) {
    throw InputError(text);
  }
  warn(text);
}

}  // namespace ddf

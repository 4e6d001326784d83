#include "cli/subjects.hpp"

#include <algorithm>

#include "host/jobs/named_estimators.hpp"
#include "host/training/model_file.hpp"

namespace ddf::cli {
namespace {

TrainedModel subject_model(const Arguments& arguments) {
  if (arguments.budget == Budget::kPaper)
    throw InputError("--budget is for a PROBLEM; a model has its settings already");
  return load_model(arguments.subject);
}

Document variant_of(const std::string& text) {
  if (is_model_file(text))
    throw InputError("--method " + text +
                     ": give a trained filter with --model, or in place of the PROBLEM");
  return parse_variant(text);
}

Document overrides_of(const Arguments& arguments) {
  Document overrides = parse_overrides(arguments.assignments);
  if (arguments.seed) overrides.set({"seed", {*arguments.seed, "--seed"}});
  if (arguments.sequences && arguments.command != "simulate") {
    overrides.set({"evaluate.sequences", {std::int64_t{*arguments.sequences}, "--sequences"}});
  }
  if (!arguments.method.empty()) overrides.overlay(variant_of(arguments.method));
  return overrides;
}

}  // namespace

Config subject_config(const Arguments& arguments) {
  if (is_model_file(arguments.subject))
    return with_overrides(subject_model(arguments).config, overrides_of(arguments));
  return load_config(arguments.subject, overrides_of(arguments), arguments.budget);
}

Estimator subject_estimator(const Arguments& arguments) {
  if (!is_model_file(arguments.subject)) return {arguments.method, subject_config(arguments)};
  return estimator_from(arguments.subject, subject_model(arguments), overrides_of(arguments));
}

std::vector<Estimator> named_estimators(const Arguments& arguments, const Config& config) {
  std::vector<std::string> paths = arguments.models;
  if (is_model_file(arguments.subject)) paths.insert(paths.begin(), arguments.subject);
  std::ranges::for_each(arguments.methods, variant_of);
  return named_estimators(config, paths, arguments.methods, overrides_of(arguments));
}

}  // namespace ddf::cli

#include "tests/host/support.hpp"

#include <algorithm>

#include "core/base/layout.hpp"
#include "host/training/trainer.hpp"

namespace ddf::test {

Config configured(const std::string& preset, const Assignments& assignments) {
  return load_config(preset, parse_overrides(assignments));
}

Estimator classical(const Config& config, const std::string& variant) {
  return {variant, with_overrides(config, parse_variant(variant))};
}

Device cpu(int threads) {
  return open_device({.choice = DeviceChoice::kCpu, .threads = threads}, {});
}

Config tiny(const std::string& preset, const Assignments& more) {
  Assignments all{
      "time.count=3",
      "train = {steps=3, first_factor=1, update_factor=1, substeps=2, batch=16, groups=4}",
      "network = {width=9, gradient_width=5, depth=2}",
      "normalizer = {samples=256, train_samples=32}"};
  append(all, more);
  return configured(preset, all);
}

TrainedModel trained(const Config& config) {
  return train(*cpu().make_backend(2), config, [](const std::string& /*warning*/) {});
}

Filtered filtered(const Estimator& estimator, const Sequence& sequence) {
  Filtered result;
  const Warn warn = [&](const std::string& text) { result.warnings += text + "\n"; };
  result.estimates = filter_sequences(cpu(), estimator, {&sequence, 1}, {warn}).front();
  return result;
}

Evaluation evaluated(const Config& config, const std::vector<Estimator>& estimators) {
  return evaluate(cpu(), config, estimators, {[](const std::string& /*warning*/) {}});
}

const Metric& metric(const Evaluation& evaluation, const std::string& label,
                     const std::string& name) {
  const auto method = std::ranges::find(evaluation.methods, label, &MethodResult::label);
  if (method == evaluation.methods.end()) throw Error("no method " + label);
  const auto found = std::ranges::find(method->metrics, name, &Metric::name);
  if (found == method->metrics.end())
    throw Error(label + " has no " + name + ". " + method->failure);
  return *found;
}

double overall(const Evaluation& evaluation, const std::string& label, const std::string& name) {
  return metric(evaluation, label, name).overall.value;
}

}  // namespace ddf::test

#pragma once

#include "models/local.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {

/// From the text of a file called p.toml.
inline Config written(const std::string& toml, const Assignments& assignments = {}) {
  Document document = parse_toml(toml, "p.toml");
  if (document.find("preset") == nullptr) document.set({"name", {std::string("p.toml")}});
  const Config config = resolve(document);
  return assignments.empty() ? config : with_overrides(config, parse_overrides(assignments));
}

/// With a standard normal prior and unit noise, after the model's own lines.
inline Config with_model(const std::string& lines, const Assignments& assignments = {}) {
  return written(lines + "\nprior = {mean = 0, variance = 1}\nobservation.variance = 1",
                 assignments);
}

inline LocalModel local(const Config& config) {
  return {config.problem, config.problem.first_context()};
}

/// The few small steps of `tiny`, for a problem file.
inline Assignments brief_training(const std::string& method) {
  return {
      "method=" + method, "time.count=2",
      "train = {steps=3, first_factor=1, update_factor=1, substeps=4, batch=16, groups=4, pool=64}",
      "network = {width=9, gradient_width=5, depth=2}",
      "normalizer = {samples=256, train_samples=32}"};
}

}  // namespace ddf::test

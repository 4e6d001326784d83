#pragma once

#include <doctest/doctest.h>

#include <limits>
#include <string>
#include <vector>

#include "host/jobs/evaluate.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

using Assignments = std::vector<std::string>;

Config configured(const std::string& preset, const Assignments& assignments = {});
/// From a variant such as "pf:particles=100".
Estimator classical(const Config& config, const std::string& variant);

Device cpu(int threads = 2);

/// Settings with which a training run takes milliseconds.
Config tiny(const std::string& preset, const Assignments& more = {});
TrainedModel trained(const Config& config);

struct Filtered {
  std::vector<Estimate> estimates;
  std::string warnings;
};

Filtered filtered(const Estimator& estimator, const Sequence& sequence);

Evaluation evaluated(const Config& config, const std::vector<Estimator>& estimators);
const Metric& metric(const Evaluation& evaluation, const std::string& label,
                     const std::string& name);
double overall(const Evaluation& evaluation, const std::string& label, const std::string& name);

inline bool contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace ddf::test

#pragma once

#include <algorithm>

#include "host/jobs/fit.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {

/// A constant that is seen with noise, so that its observations are a plain normal sample.
constexpr const char* kSample = R"t(
model = {states = ["x"], map = ["x"]}
parameters = {level = 1, r = 1, a = 0, c = 1, b = [1, 1]}
prior = {mean = "level + a", variance = 0}
observation = {names = ["y"], variance = "r * c"}
time.step = 1)t";

/// Its mean is 3, and its mean square about that is the variance below.
constexpr const char* kTenRows = "t,y\n1,1\n2,2\n3,4\n4,5\n5,3\n6,0.5\n7,5.5\n8,3.5\n9,1.5\n10,4\n";
constexpr double kSampleVariance = 2.6;

inline FitResult fitted(const Config& config, const std::vector<Sequence>& data,
                        const FitJob& job = {}, Listeners listeners = {}) {
  listeners.warn = [](const std::string& /*which the result holds too*/) {};
  return fit_parameters(cpu(), estimator_for_fit(config), data, job, listeners);
}

inline FitResult fitted_to_sample(const Assignments& assignments, const FitJob& job = {},
                                  const Listeners& listeners = {}) {
  const Config config = written(kSample, assignments);
  return fitted(config, {rows_of(config, kTenRows)}, job, listeners);
}

inline const ParameterEstimate& named(const FitResult& fit, const std::string& name) {
  const auto found = std::ranges::find(fit.parameters, name, &ParameterEstimate::name);
  REQUIRE(found != fit.parameters.end());
  return *found;
}

/// Both in the right standard error.
inline void check_estimate(const ParameterEstimate& found, double value, double error,
                           double tolerance) {
  INFO(found.name);
  CHECK(std::abs(found.value - value) <= tolerance * error);
  CHECK(std::abs(found.error.value_or(NAN) - error) <= tolerance * error);
}

inline bool warns_of(const FitResult& fit, const std::string& part) {
  return std::ranges::any_of(fit.warnings,
                             [&](const std::string& text) { return contains(text, part); });
}

}  // namespace ddf::test

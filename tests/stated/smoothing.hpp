#pragma once

#include <fmt/format.h>

#include "host/jobs/smooth.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {

struct SmoothedOne {
  std::vector<Estimate> rows;
  std::vector<double> draws;
  std::string warnings;

  /// Of the first state at two rows.
  double covariance(std::size_t first, std::size_t second) const {
    const std::size_t d = rows.front().mean.size();
    const std::size_t count = draws.size() / (rows.size() * d);
    std::array<double, 3> sums{};
    for (std::size_t j = 0; j < count; ++j) {
      const double a = draws[(j * rows.size() + first) * d];
      const double b = draws[(j * rows.size() + second) * d];
      sums = {sums[0] + a, sums[1] + b, sums[2] + a * b};
    }
    const auto n = static_cast<double>(count);
    return sums[2] / n - sums[0] * sums[1] / (n * n);
  }
};

inline SmoothedOne smoothed(const Estimator& estimator, const Sequence& sequence,
                            const SmoothJob& job = {}) {
  std::string warnings;
  auto [rows, draws] = smooth_sequences(cpu(), estimator, {&sequence, 1}, job,
                                        {[&](const std::string& text) { warnings += text; }});
  return {rows.front(), draws.front(), warnings};
}

/// The root mean square of the errors in means and deviations, in the right deviations.
inline double distance(const std::vector<Estimate>& found, const std::vector<Estimate>& right) {
  REQUIRE(found.size() == right.size());
  double sum = 0;
  double count = 0;
  for (std::size_t k = 0; k < right.size(); ++k) {
    for (std::size_t i = 0; i < right[k].mean.size(); ++i, count += 2) {
      const double sd = std::max(right[k].sd[i], 1e-3);
      sum += std::pow((found[k].mean[i] - right[k].mean[i]) / sd, 2) +
             std::pow((found[k].sd[i] - right[k].sd[i]) / sd, 2);
    }
  }
  return std::sqrt(sum / count);
}

/// dx = (u − x) dt + dB, seen with the variance ½.
constexpr const char* kRelaxing = R"t(
model = {drift = ["u - x"], diffusion = [1], states = ["x"]}
inputs = {names = ["u"], draw = ["normal()"]}
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = 0.5}
time = {step = 0.25, count = 20})t";

/// Rauch, Tung and Striebel's recursion for that model, by hand.
struct ScalarSmoother {
  std::vector<Estimate> rows;
  std::vector<double> next_covariances;  ///< Of each row with the next.

  explicit ScalarSmoother(const Sequence& data) {
    std::vector<ScalarKalman> before;
    std::vector<ScalarKalman> after;
    std::vector<double> factors;
    ScalarKalman filter;
    for (std::size_t k = 0; k < data.times.size(); ++k) {
      const double factor =
          factors.emplace_back(std::exp((k == 0 ? 0 : data.times[k - 1]) - data.times[k]));
      filter.step(factor, (1 - factor) * data.inputs[k == 0 ? 0 : k - 1],
                  (1 - factor * factor) / 2);
      before.push_back(filter);
      if (!std::isnan(data.observations[k])) filter.observe(data.observations[k], 0.5);
      after.push_back(filter);
    }
    next_covariances.resize(after.size() - 1);
    for (std::size_t k = after.size() - 1; k-- > 0;) {
      const double gain = after[k].variance * factors[k + 1] / before[k + 1].variance;
      after[k].mean += gain * (after[k + 1].mean - before[k + 1].mean);
      after[k].variance += gain * gain * (after[k + 1].variance - before[k + 1].variance);
      next_covariances[k] = gain * after[k + 1].variance;
    }
    for (const ScalarKalman& own : after) rows.push_back({{own.mean}, {std::sqrt(own.variance)}});
  }
};

}  // namespace ddf::test

#include "tests/report/sample.hpp"

#include <fmt/core.h>

#include <cmath>

namespace ddf::test {
namespace {

using Role = MethodResult::Role;

/// Noise without a generator.
double wobble(double seed) { return std::sin(seed * seed * 12.9898); }

double truth(int state, double time) { return std::sin(3 * time + state) * (1 + state); }

Metric metric(const std::string& name, double level, const std::vector<double>& times) {
  Metric result{name, {level, std::abs(level) / 50}};
  for (const double time : times) {
    const double value = level * (1.2 - 0.5 / (1 + 5 * time) + 0.05 * wobble(time + level));
    result.by_time.push_back({value, std::abs(value) / 15});
  }
  return result;
}

ExampleEstimates on_example(const Evaluation& evaluation, double error) {
  ExampleEstimates result;
  for (const int state : evaluation.example.shown) {
    result.mean.emplace_back();
    result.sd.emplace_back(evaluation.times.size(), 0.3 + error);
    for (const double time : evaluation.times) {
      result.mean.back().push_back(truth(state, time) + (0.2 + error) * wobble(time + 1));
    }
  }
  for (const DensityPanel& panel : evaluation.example.panels) {
    result.density.emplace_back();
    for (const double x : panel.abscissae) {
      const double sd = result.sd[0][panel.time];
      const double z = (x - result.mean[0][panel.time]) / sd;
      result.density.back().push_back(0.4 * std::exp(-z * z / 2) / sd);
    }
  }
  return result;
}

MethodResult method(const Evaluation& evaluation, const std::string& label, Role role,
                    double error) {
  const std::vector<double>& times = evaluation.times;
  return {.label = label,
          .role = role,
          .metrics = {metric("FME", error, times),
                      metric("MAE", 0.4 + error, times),
                      metric("rMAE", 50 * error * error, times),
                      metric("KLD", error * error, times),
                      metric("NLL", error - 0.2, times),
                      {"seconds", {1e-5 / (error + 1e-4)}}},
          .on_example = on_example(evaluation, error)};
}

Example example(const std::vector<double>& times, int states) {
  Example result{.sequence = {"0", times}};
  for (const double time : times) {
    for (int i = 0; i < states; ++i) result.sequence.states.push_back(truth(i, time));
    result.sequence.observations.push_back(truth(0, time) + 0.7 * wobble(time + 2));
  }
  for (int i = 0; i < std::min(states, 4); ++i) {
    result.shown.push_back(i);
    result.measured_by.push_back(i == 0 ? std::optional(0) : std::nullopt);
  }
  for (int i = 0; i < 3; ++i) {
    result.panels.push_back({0, i * static_cast<int>(times.size() - 1) / 2});
    for (int j = -60; j <= 60; ++j) result.panels.back().abscissae.push_back(j / 20.0);
  }
  return result;
}

std::vector<LossRecord> losses(int intervals, int windows) {
  std::vector<LossRecord> records;
  for (int interval = 0; interval < intervals; ++interval) {
    for (Index window = 1; window <= windows; ++window) {
      const auto w = static_cast<double>(window);
      records.push_back(
          {interval, 0, 200 * window, 2 / (w * w) + 0.01 + 0.002 * wobble(w + interval)});
    }
  }
  return records;
}

}  // namespace

Evaluation sample_evaluation(const SampleSize& size) {
  Evaluation evaluation{.problem = "sample",
                        .device = "CPU",
                        .command = "ddf evaluate sample",
                        .settings = "[time]\nstep = 0.1\n",
                        .time_name = "t",
                        .sequences = 1000};
  for (int i = 1; i <= size.states; ++i) evaluation.state_names.push_back(fmt::format("x{}", i));
  for (int k = 1; k <= size.times; ++k) evaluation.times.push_back(k / 10.0);
  evaluation.example = example(evaluation.times, size.states);
  for (int i = 0; i < size.methods; ++i) {
    evaluation.methods.push_back(
        method(evaluation, fmt::format("m{}", i), Role::kCompared, 0.01 * (1 + i * i / 2.0)));
  }
  evaluation.methods.front().losses = losses(size.times, size.windows);
  evaluation.methods.push_back(method(evaluation, "grid", Role::kReference, 0));
  evaluation.methods.push_back(method(evaluation, "prior", Role::kPrior, 0.8));
  return evaluation;
}

}  // namespace ddf::test

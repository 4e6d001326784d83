// Whole filters on the GPU beside the CPU. Both draw the same random numbers, so they differ only
// by rounding, far less than two seeds do.
#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "core/base/layout.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/runtime/gpu.hpp"
#include "host/jobs/forecast.hpp"
#include "host/jobs/smooth.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/trainer.hpp"
#include "tests/cuda/gpus.hpp"

namespace ddf::cuda {
namespace {

using Numbers = std::vector<double>;

Config configure(const std::string& preset, const std::vector<std::string>& assignments) {
  return load_config(preset, parse_overrides(assignments));
}

void check_close(const Numbers& found, const Numbers& expected, double tolerance) {
  REQUIRE(!expected.empty());
  REQUIRE(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    const bool close = std::abs(found[i] - expected[i]) <= tolerance * (1 + std::abs(expected[i]));
    CHECK_MESSAGE(close, "entry ", i, " is ", found[i], " where the CPU has ", expected[i]);
  }
}

/// At each time: the mean, the deviation, the evidence and the log-density at the true state.
Numbers answers(Backend& backend, const Estimator& estimator) {
  const Problem& problem = estimator.problem();
  const Sequence truth =
      simulate(*cpu::make_backend(1), problem, {.stepping = {.substeps = 16}}, {}).front();
  const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
  filter->restart({});
  Numbers all;
  for (std::size_t k = 0; k < truth.times.size(); ++k) {
    const auto row = [k](const Numbers& values, std::size_t size) {
      return std::span(values).subspan(k * size, size);
    };
    const Estimate estimate =
        filter->assimilate(truth.times[k], row(truth.observations, problem.observed())).front();
    all.insert(all.end(), estimate.mean.begin(), estimate.mean.end());
    all.insert(all.end(), estimate.sd.begin(), estimate.sd.end());
    if (estimate.log_evidence) all.push_back(*estimate.log_evidence);
    all.push_back(filter->log_density(row(truth.states, problem.states())).front());
  }
  return all;
}

void check_answers(const Estimator& estimator) {
  const Numbers expected = answers(*cpu::make_backend(1), estimator);
  with_gpu([&](Backend& gpu) { check_close(answers(gpu, estimator), expected, 1e-4); });
}

Numbers losses(const TrainedModel& model) {
  Numbers logarithms;
  for (const LossRecord& record : model.losses) logarithms.push_back(std::log(record.loss));
  return logarithms;
}

void check_training(const std::string& method, const std::string& preset = "ou-1",
                    const std::vector<std::string>& more = {}) {
  std::vector<std::string> assignments{"method=" + method,         "time.count=2",
                                       "train.steps=20",           "train.first_factor=2",
                                       "train.update_factor=1",    "train.substeps=2",
                                       "train.batch=128",          "train.groups=8",
                                       "train.pool=256",           "network.width=32",
                                       "network.gradient_width=16"};
  assignments.insert(assignments.end(), more.begin(), more.end());
  const Config config = configure(preset, assignments);
  const Warn fail = [](const std::string& text) { FAIL_CHECK(text); };
  const TrainedModel expected = train(*cpu::make_backend(1), config, fail);
  // The second schedule runs a step's strands in the other order.
  with_both_schedules(Precision::kFp32, [&](Backend& gpu) {
    check_close(losses(train(gpu, config, fail)), losses(expected), 1e-3);
  });
  check_answers({method, expected});
}

TEST_CASE("BSDE training on ou-1 follows the CPU's losses") { check_training("logbsdef"); }

TEST_CASE("splitting training on ou-1 follows the CPU's losses") { check_training("logdsf"); }

TEST_CASE("training through the LSTM follows the CPU's losses") {
  check_training("logbsdef", "ou-1",
                 {"network = {encoder='lstm', memory=4, gradient_memory=3, layers=2, depth=1}"});
}

TEST_CASE("the mixture filter on a ring follows the CPU's losses") {
  check_training("mixture", "lorenz96-4", {"train = {batch=8, groups=1, substeps=16}"});
}

TEST_CASE("so does one with a guide, in windows") {
  check_training("mixture", "lorenz96-10",
                 {"train = {steps=4, batch=3, groups=1, substeps=16, window=1}",
                  "network = {members=12, width=8, depth=1, band=3}"});
}

// Few particles, for the reason below.
TEST_CASE("a chain follows the CPU's losses") {
  for (const char* method : {"logbsdef", "logdsf"}) {
    check_training(method, "lorenz96-10",
                   {"train = {steps=3, batch=32, pool=4, substeps=5}",
                    "network = {form='chain', encoder_width=16, predecessors=3}",
                    "normalizer = {samples=32, train_samples=32, forecast_samples=32}"});
  }
}

// Few particles, so that no resampling position lies within rounding of a cumulative weight.
TEST_CASE("the particle filter gives the CPU's answers") {
  check_answers({"pf", configure("bistable", {"method=pf", "pf.particles=200", "pf.threshold=1",
                                              "time.count=4"})});
}

/// Of three sequences in one batch, two steps on.
Numbers forecasts(const Device& device, const Estimator& estimator) {
  const auto data = simulate(*cpu::make_backend(1), estimator.problem(), {}, {0, 3});
  Numbers all;
  for (const Forecast& forecast : forecast_sequences(device, estimator, data, 2, std::array{0.1234},
                                                     {[](const std::string& /*warning*/) {}})) {
    for (const Estimate& last : {forecast.states.back(), forecast.observations.back()}) {
      for (const Numbers& part : {last.mean, last.sd, last.quantiles}) append(all, part);
    }
  }
  return all;
}

Numbers forecasts_and_smoothing(const Device& device, const Estimator& estimator) {
  const auto data = simulate(*cpu::make_backend(1), estimator.problem(), {}, {0, 2});
  Numbers all = forecasts(device, estimator);
  const SmoothedSequences smoothed =
      smooth_sequences(device, estimator, data, {}, {[](const std::string& /*warning*/) {}});
  for (const std::vector<Estimate>& rows : smoothed.estimates)
    append(all, std::array{rows[0].mean[0], rows[0].sd[0]});
  return all;
}

TEST_CASE("forecasts, their quantiles and smoothed states are the CPU's") {
  const auto brief = [](const std::string& method) {
    return configure("bistable", {"method=" + method, "time = {count = 2, substeps = 8}",
                                  "pf.particles=200", "enkf.members=100", "train.steps=3"});
  };
  const Device processor{.make_backend = [](int threads) { return cpu::make_backend(threads); }};
  const Warn ignore = [](const std::string& /*of so few steps*/) {};
  for (const Estimator& estimator :
       {Estimator("pf", brief("pf")), Estimator("enkf", brief("enkf")),
        Estimator("mixture", train(*cpu::make_backend(1), brief("mixture"), ignore))}) {
    INFO(estimator.label());
    const Numbers expected = forecasts_and_smoothing(processor, estimator);
    with_gpu([&](Backend& /*one that shows that there is a GPU*/) {
      const Device gpu{.is_gpu = true, .make_backend = [](int /*threads*/) {
                         return make_backend(find_gpu().gpu, Precision::kFp32);
                       }};
      check_close(forecasts_and_smoothing(gpu, estimator), expected, 1e-3);
    });
  }
}

TEST_CASE("guided particles and square-root filters give the CPU's answers") {
  for (const std::string method : {"pf", "etkf", "letkf"}) {
    check_answers({method, configure("lorenz96-4",
                                     {"method=" + method, "time = {count=3, substeps=8}",
                                      "etkf.members=30", "letkf.members=16",
                                      "pf = {proposal='guided', particles=100, threshold=0}"})});
  }
}

TEST_CASE("the ensemble Kalman filter gives the CPU's answers") {
  check_answers(
      {"enkf", configure("lorenz96-10", {"method=enkf", "enkf.members=100", "time.count=3"})});
}

}  // namespace
}  // namespace ddf::cuda

// Simulating, reading and training.
#include <fmt/core.h>

#include "api/internals.hpp"
#include "host/files/data_files.hpp"
#include "host/jobs/train.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf::api {
namespace {

std::vector<std::vector<double>> split_rows(const std::vector<double>& values, Index width) {
  std::vector<std::vector<double>> rows;
  for (auto row = values.begin(); row != values.end(); row += width)
    rows.emplace_back(row, row + width);
  return rows;
}

std::vector<Sequence> published(std::vector<ddf::Sequence> sequences, const ddf::Problem& problem) {
  std::vector<Sequence> result;
  result.reserve(sequences.size());
  for (ddf::Sequence& own : sequences) {
    result.push_back({std::move(own.label), std::move(own.times),
                      split_rows(own.observations, problem.observed()),
                      split_rows(own.states, problem.states())});
    own = {};
  }
  return result;
}

DeviceChoice device_named(const std::string& name) {
  if (name == "auto") return DeviceChoice::kAuto;
  if (name == "cpu") return DeviceChoice::kCpu;
  if (name == "cuda") return DeviceChoice::kCuda;
  throw InputError(fmt::format("the device '{}' is none of auto, cpu and cuda", name));
}

}  // namespace

Warn warnings_of(const Options& options) {
  if (options.warn) return options.warn;
  return [](const std::string& text) { fmt::print(stderr, "ddf: warning: {}\n", text); };
}

Device device_of(const Options& options) {
  constexpr int kMostThreads = 1024;
  if (options.threads < 0 || options.threads > kMostThreads) {
    throw InputError(
        fmt::format("threads must be from 0 to {}, not {}", kMostThreads, options.threads));
  }
  return open_device({.choice = device_named(options.device), .threads = options.threads},
                     warnings_of(options));
}

std::vector<Sequence> simulate(const Problem& problem, int count, const Options& options) {
  if (count < 1) throw InputError(fmt::format("cannot simulate {} sequences", count));
  const Config& config = Access::data(problem).config;
  const Device device = device_of(options);
  const Truth truth{config.settings.seed.value, Audience::kUser,
                    config.settings.integration.substeps};
  return published(
      ddf::simulate(*device.make_backend(device.threads), config.problem, truth, {0, count}),
      config.problem);
}

std::vector<Sequence> read_observations(const Problem& problem, const std::filesystem::path& path,
                                        const Options& options) {
  const ddf::Problem& own = Access::data(problem).config.problem;
  return published(
      ddf::read_observations(path, {own.time.column, own.observation_names, {}, own.reading},
                             warnings_of(options)),
      own);
}

void train(const Problem& problem, const std::string& method, const std::filesystem::path& model,
           const Options& options) {
  const Config config = config_for(problem, method);
  const Device device = device_of(options);
  train_to_file(*device.make_backend(device.threads), config,
                {.model = model,
                 .warn = warnings_of(options),
                 .report = [](const auto& /*status*/) {},
                 .should_stop = [] { return false; }});
}

}  // namespace ddf::api

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "bench/gpu/entrants.hpp"
#include "core/base/layout.hpp"
#include "host/execution/kept_backends.hpp"
#include "host/jobs/filter.hpp"
#include "host/simulation/sequences.hpp"

namespace ddf::bench::gpu {
namespace {

using Estimates = std::vector<std::vector<Estimate>>;

Estimates estimates_of(const Device& device, const Estimator& estimator,
                       std::span<const Sequence> data) {
  return filter_sequences(device, estimator, data, {.warn = [](const std::string& /*text*/) {}});
}

/// As [sequences][rows][…], under names that begin with the prefix.
void store(TensorFile& file, const std::string& prefix, const Estimates& estimates) {
  std::vector<double> means;
  std::vector<double> deviations;
  std::vector<double> evidence;
  for (const std::vector<Estimate>& sequence : estimates) {
    for (const Estimate& row : sequence) {
      append(means, row.mean);
      append(deviations, row.sd);
      evidence.push_back(row.log_evidence.value());
    }
  }
  const Index rows = std::ssize(estimates.front());
  const std::vector<Index> shape{std::ssize(estimates), rows, std::ssize(estimates[0][0].mean)};
  file.tensors[prefix + "mean"] = {shape, means};
  file.tensors[prefix + "sd"] = {shape, deviations};
  file.tensors[prefix + "evidence"] = {{std::ssize(estimates), rows, 1}, evidence};
}

Tensor stacked(const std::vector<Sequence>& data, std::vector<double> Sequence::* field) {
  std::vector<double> all;
  for (const Sequence& sequence : data) append(all, sequence.*field);
  const Index rows = std::ssize(data.front().times);
  return {{std::ssize(data), rows, std::ssize(data.front().*field) / rows}, all};
}

std::vector<Sequence> checked_part(const FilterCase& test, std::vector<Sequence> data) {
  data.resize(test.checked_sequences);
  for (Sequence& sequence : data) {
    sequence.times.resize(test.checked_rows);
    sequence.observations.resize(test.checked_rows * test.config.problem.observed());
    sequence.states.resize(test.checked_rows * test.config.problem.states());
  }
  return data;
}

/// The observations, the reference, and the yardstick: the same filter on the CPU with another
/// seed.
TensorFile inputs_for(const FilterCase& test, const std::vector<Sequence>& data) {
  const Device cpu = open_device({.choice = DeviceChoice::kCpu}, {});
  const std::vector<Sequence> part = checked_part(test, data);
  const auto on_cpu = [&](const std::vector<std::string>& changes) {
    return estimates_of(cpu, {"", with_overrides(test.config, parse_overrides(changes))}, part);
  };
  const Settings& settings = test.config.settings;
  TensorFile file{.metadata = {{"samples", std::to_string(settings.recipe.samples)},
                               {"slack", fmt::format("{}", test.slack)},
                               {"units", std::to_string(test.by_row ? test.config.problem.time.count
                                                                    : test.sequences)}},
                  .tensors = {{"observations", stacked(data, &Sequence::observations)}}};
  store(file, "yardstick.", on_cpu({"seed=1"}));
  if (test.against_truth) {
    file.tensors["reference.mean"] = stacked(part, &Sequence::states);
  } else {
    const std::string size = settings.method->name == "pf" ? "pf.particles" : "enkf.members";
    store(file, "reference.",
          on_cpu({"seed=2", fmt::format("{}={}", size, 10 * settings.recipe.samples)}));
  }
  return file;
}

std::vector<Sequence> simulated(const FilterCase& test) {
  const std::unique_ptr<Backend> cpu =
      open_device({.choice = DeviceChoice::kCpu}, {}).make_backend(1);
  std::vector<Sequence> data =
      simulate(*cpu, test.config.problem, truth_for(test.config, Audience::kUser),
               {0, test.identical ? 1 : test.sequences});
  data.resize(test.sequences, Sequence(data.front()));
  return data;
}

}  // namespace

Entrant filter_entrant(const Device& device, const FilterCase& test) {
  const auto data = std::make_shared<const std::vector<Sequence>>(simulated(test));
  // The peers keep their memory from one run to the next as well.
  const auto run = [data, warm = device.is_gpu ? keeping_backends(device) : device,
                    estimator = Estimator("", test.config)] {
    return estimates_of(warm, estimator, *data);
  };
  Entrant entrant{.work = run, .wait = [] {}, .inputs = [=] { return inputs_for(test, *data); }};
  store(entrant.answers, "", run());
  return entrant;
}

}  // namespace ddf::bench::gpu

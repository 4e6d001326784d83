// Counts the calls that the CUDA back end makes in one steady step of each case, writes them to the
// file named, and fails if one is beyond its limit. docs/cuda.md explains the columns.
#include <fmt/core.h>

#include <cstdio>
#include <filesystem>
#include <functional>

#include "bench/our_step.hpp"
#include "core/base/layout.hpp"
#include "cpu/cpu_backend.hpp"
#include "host/execution/follow.hpp"
#include "host/files/table_writer.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "tests/cuda/stand_in.hpp"
#include "tests/emulator/control.hpp"

namespace ddf::cuda {
namespace {

struct Counts {
  std::size_t launches = 0, depth = 0, syncs = 0, allocations = 0;
  double starved = 1;

  bool is_within(const Counts& most) const {
    return launches > 0 && launches <= most.launches && depth <= most.depth &&
           syncs <= most.syncs && allocations <= most.allocations && starved <= most.starved;
  }
};

Counts since(const emulator::Counters& before) {
  const emulator::Counters now = emulator::counters();
  return {now.calls - before.calls, now.depth - before.depth,
          now.synchronisations - before.synchronisations, now.allocations - before.allocations,
          static_cast<double>(now.starved - before.starved) /
              static_cast<double>(now.own_kernels - before.own_kernels)};
}

/// The benchmark's step. No count depends on the pool, so that is small.
Counts training(const std::string& preset, Budget budget, std::vector<std::string> assignments) {
  append(assignments, std::vector<std::string>{"train.pool=64", "normalizer.train_samples=4"});
  const auto gpu = make_counted_gpu(false);
  bench::OurStep step(*gpu, load_config(preset, parse_overrides(assignments), budget));
  step.take();
  const emulator::Counters before = emulator::counters();
  step.take();
  return since(before);
}

/// The last row of a few, as the jobs take it. With `points`, it includes the density at so many
/// for each sequence.
Counts filtering(std::vector<std::string> assignments, Index sequences, Index points = 0) {
  assignments.emplace_back("time.count=3");
  const Config config = load_config("lorenz96-40", parse_overrides(assignments));
  const auto cpu = cpu::make_backend(1);
  const Estimator estimator = config.settings.is_trained()
                                  ? Estimator("", bench::random_model(*cpu, config))
                                  : Estimator("", config);
  const std::vector<Sequence> data = simulate(*cpu, config.problem, {}, {0, sequences});
  const auto gpu = make_counted_gpu(true);
  const std::unique_ptr<Filter> filter = estimator.make_filter(*gpu);
  if (filter->capacity() < sequences) throw Error("the sequences do not fit in one batch");

  emulator::Counters before;
  Counts counts;
  const auto after_row = [&](const Analysis& /*analysis*/) {
    counts = since(std::exchange(before, emulator::counters()));
  };
  const auto ask = [&](SequenceRange /*members*/, std::size_t /*time*/) {
    if (points > 0)
      filter->log_density(std::vector<double>(sequences * points * config.problem.states()));
  };
  follow(*filter, estimator.problem(), data, 0, after_row, {ask});
  return counts;
}

struct PlanCase {
  const char* name;
  std::function<Counts()> count;
  Counts most;
};

// Where the design sets no limit, it is the present count, so that none grows unnoticed.
std::vector<PlanCase> plan_cases() {
  return {
      {"train-bistable", [] { return training("bistable", Budget::kPaper, {}); }, {14, 9}},
      {"train-lorenz96-100", [] { return training("lorenz96-100", Budget::kPaper, {}); }, {78, 36}},
      {"train-lstm",
       [] { return training("ou-10-long", Budget::kPaper, {"network.encoder=lstm"}); },
       {1674, 678}},
      {"train-mixture",
       [] { return training("lorenz96-40", Budget::kQuick, {"method=mixture"}); },
       {60, 16}},
      {"filter-mixture",
       [] { return filtering({"method=mixture"}, 1000, 16); },
       {8, 8, 1, 0, 0.25}},
      {"pf",
       [] { return filtering({"method=pf", "pf.particles=1e4", "pf.threshold=1"}, 100); },
       {12, 12, 1}},
      {"enkf", [] { return filtering({"method=enkf"}, 100); }, {16, 16, 1}}};
}

bool write_plan(const std::filesystem::path& path) {
  std::filesystem::create_directories(std::filesystem::absolute(path).parent_path());
  TableWriter table(path, {"case", "launches", "depth", "syncs", "allocations", "starved"});
  fmt::print(
      "Counted under the emulator; these are not timings.\n{:<20}{:>9}{:>7}{:>7}{:>13}{:>9}\n",
      "case", "launches", "depth", "syncs", "allocations", "starved");
  bool passed = true;
  for (const auto& [name, count, most] : plan_cases()) {
    const Counts counts = count();
    passed = passed && counts.is_within(most);
    fmt::print("{:<20}{:>9}{:>7}{:>7}{:>13}{:>9.2f}{}\n", name, counts.launches, counts.depth,
               counts.syncs, counts.allocations, counts.starved,
               counts.is_within(most) ? "" : "  beyond its limit");
    std::fflush(stdout);
    table.text(name);
    for (const std::size_t cell : {counts.launches, counts.depth, counts.syncs, counts.allocations})
      table.number(static_cast<double>(cell));
    table.number(counts.starved);
    table.end_row();
  }
  table.commit();
  return passed;
}

}  // namespace
}  // namespace ddf::cuda

int main(int argc, char** argv) try {
  return ddf::cuda::write_plan(argc > 1 ? argv[1] : "gpu-plan.csv") ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}

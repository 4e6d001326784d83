// What each kind of job offers to `--device auto` as its rehearsal.
#include <doctest/doctest.h>

#include "backend/profile.hpp"
#include "cpu/cpu_backend.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/jobs/filter.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/trainer.hpp"
#include "tests/emulator/control.hpp"

namespace ddf {
namespace {

const Listeners deaf{.warn = [](const std::string& /*text*/) {}};

/// The CPU, which counts the bytes that its operations move.
struct Counting {
  Profile profile;
  Device device{
      .make_backend = [this](int /*threads*/) { return profiled(cpu::make_backend(1), profile); }};

  double bytes() const {
    double sum = 0;
    for (const auto& [name, tally] : profile.tallies()) sum += tally.cost.bytes;
    return sum;
  }
};

/// A device under auto, which runs every rehearsal that it is offered on a counting CPU.
struct Offered {
  Counting rehearsed;
  double least_seconds = -1;
  double share = -1;
  Device device{.make_backend = cpu::make_backend,
                .choose = [this](const Rehearsal& rehearsal, const Warn& /*warn*/) {
                  least_seconds = rehearsal.least_seconds;
                  share = rehearsal.share;
                  if (share > Rehearsal::kLargestShare) return rehearsed.device;
                  CHECK_THROWS_AS(
                      rehearsal.run(Device{.make_backend = cpu::make_backend}, [] { return true; }),
                      Cancelled);
                  rehearsal.run(rehearsed.device, [] { return false; });
                  return rehearsed.device;
                }};

  /// The rehearsal is to have done about the share of the whole that it claims.
  void check_share_of(const Counting& whole) const {
    CHECK(least_seconds > 0);
    CHECK(share <= Rehearsal::kLargestShare);
    CHECK(rehearsed.bytes() > share * whole.bytes() / 2);
    CHECK(rehearsed.bytes() < share * whole.bytes() * 2);
  }
};

struct Task {
  Estimator estimator;
  std::vector<Sequence> data;

  Task(const std::string& method, Index sequences, int rows)
      : estimator(
            "", load_config("ou-1", parse_variant(method + ",time.count=" + std::to_string(rows)))),
        data(simulate(*cpu::make_backend(1), estimator.problem(), {}, {0, sequences})) {}

  void offer_to(const Device& device) const {
    device_for_sequences(
        device, estimator, data, deaf,
        [&](const Device& rival, std::span<const Sequence> part, const Listeners& quiet) {
          filter_sequences(rival, estimator, part, quiet);
        });
  }
};

TEST_CASE("a filter is rehearsed on the share of its rows that it states") {
  for (const auto& [sequences, rows] : {std::pair{1, 640}, {64, 10}, {200, 3}}) {
    const Task task("pf:particles=256", sequences, rows);
    Offered offered;
    task.offer_to(offered.device);
    Counting whole;
    filter_sequences(whole.device, task.estimator, task.data, deaf);
    offered.check_share_of(whole);
  }
}

TEST_CASE("a job of few rows has no rehearsal") {
  Offered offered;
  Task("pf:particles=256", 2, 10).offer_to(offered.device);
  CHECK(offered.share > Rehearsal::kLargestShare);
}

TEST_CASE("methods that run on the host alone never start CUDA, however long the job") {
  for (const std::string method : {"kf", "ekf", "ukf", "grid"}) {
    const Task task(method + ":seed=0", 2, 200);
    Offered offered;
    task.offer_to(offered.device);
    CHECK(offered.least_seconds == 0);
    emulator::reset();
    filter_sequences(open_device({.threads = 1}, deaf.warn), task.estimator, task.data, deaf);
    CHECK(emulator::counters().runtime_calls == 0);
  }
}

TEST_CASE("a training is rehearsed on the share of its steps that it states") {
  for (const std::string method : {"logbsdef", "mixture"}) {
    CAPTURE(method);
    const Config config = load_config(
        "ou-1", parse_overrides({"method=" + method, "time.count=2", "network.width=8",
                                 "train = {steps=256, substeps=2, batch=16, groups=4, pool=512}"}));
    const Checkpoint start = first_checkpoint(*cpu::make_backend(1), config);
    Offered offered;
    device_for_training(offered.device, start, deaf);
    Counting whole;
    const auto backend = whole.device.make_backend(1);
    Trainer trainer(*backend, start, deaf.warn);
    while (!trainer.finished()) trainer.step();
    offered.check_share_of(whole);
  }
}

TEST_CASE("a resumed training counts only the steps that are left") {
  const Config config = load_config(
      "ou-1", parse_overrides({"time.count=4", "network.width=8",
                               "train = {steps=128, first_factor=1, update_factor=1, substeps=2, "
                               "batch=16, groups=4, pool=512}"}));
  const auto backend = cpu::make_backend(1);
  Trainer trainer(*backend, first_checkpoint(*backend, config), deaf.warn);
  Offered afresh;
  device_for_training(afresh.device, trainer.checkpoint(), deaf);
  for (int step = 0; step < 2 * 128 + 64; ++step) trainer.step();
  Offered resumed;
  device_for_training(resumed.device, trainer.checkpoint(), deaf);
  CHECK(resumed.least_seconds == doctest::Approx(afresh.least_seconds * 1.5 / 4).scale(0));
}

TEST_CASE("an evaluation is rehearsed on the share of its sequences that it states") {
  const Config config =
      load_config("ou-1", parse_overrides({"method=pf", "pf.particles=64", "time.count=2",
                                           "evaluate = {sequences=512, samples=4}"}));
  const std::vector<Estimator> estimators{{"pf", config}};
  Offered offered;
  device_for_evaluation(offered.device, config, estimators, deaf);
  CHECK(offered.share == Rehearsal::kLargestShare);
  CHECK(offered.rehearsed.bytes() > 0);
}

TEST_CASE("a fit is rehearsed as one of a hundred likelihoods") {
  const Task task("pf:particles=256", 1, 20);
  Offered offered;
  device_for_fit(offered.device, task.estimator, task.data, deaf);
  Counting one;
  filter_sequences(one.device, task.estimator, task.data, deaf);
  CHECK(offered.share == doctest::Approx(0.01).scale(0));
  CHECK(offered.rehearsed.bytes() == one.bytes());
}

TEST_CASE("a fit on a GPU allocates nothing after its first likelihood") {
  const Task task("pf:particles=64", 1, 3);
  emulator::reset();
  const Device gpu = device_for_fit(open_device({.choice = DeviceChoice::kCuda, .threads = 1}, {}),
                                    task.estimator, task.data, deaf);
  const auto evidence = [&] {
    return filter_sequences(gpu, task.estimator, task.data, deaf)[0].back().log_evidence.value();
  };
  const double first = evidence();
  const std::size_t allocations = emulator::counters().allocations;
  CHECK(allocations > 0);
  CHECK(evidence() == first);
  CHECK(emulator::counters().allocations == allocations);
}

}  // namespace
}  // namespace ddf

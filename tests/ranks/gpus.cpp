// Run by three ranks, each with an emulated GPU.
#include "backend/device.hpp"
#include "cpu/cpu_backend.hpp"
#include "host/ranks/launch.hpp"
#include "host/training/trainer.hpp"
#include "tests/emulator/control.hpp"
#include "tests/ranks/agreement.hpp"

namespace ddf::test {
namespace {

void ignore(const std::string& /*warning*/) {}

Device open_machine(const Ranks& ranks, emulator::Settings machine, DeviceChoice choice) {
  machine.sum_over_processes = [&](std::span<float> values) { ranks.sum(values); };
  emulator::reset(machine);
  return open_device({.choice = choice, .ranks = &ranks}, ignore);
}

Config small(const std::string& method) {
  return load_config(
      "bistable", parse_overrides({"method=" + method, "time.count=2", "network.width=8",
                                   "train = {steps=3, substeps=2, batch=28, groups=7, pool=32}"}));
}

void check_training(const Ranks& ranks, const std::string& method) {
  CAPTURE(method);
  const Device device = open_machine(ranks, {.gpus = 3}, DeviceChoice::kCuda);
  const TrainedModel shared = train(*device.make_backend(1), small(method), ignore, ranks);
  CHECK(shared.ranks == 3);
  check_same_training(shared, train(*cpu::make_backend(1), small(method), ignore));
}

// One case, since a process can start MPI only once.
TEST_CASE("ranks train together on a GPU each") {
  const std::unique_ptr<Launch> ranks = join_launch();
  REQUIRE(ranks->count() == 3);
  for (const std::string method : {"logbsdef", "dsf", "mixture"}) check_training(*ranks, method);

  const Device crowded = open_machine(*ranks, {.gpus = 2}, DeviceChoice::kCuda);
  CHECK_THROWS_WITH(train(*crowded.make_backend(1), small("dsf"), ignore, *ranks),
                    doctest::Contains("a GPU of its own"));

  const Device automatic = open_machine(*ranks, {.gpus = 3}, DeviceChoice::kAuto);
  CHECK(!automatic.is_gpu);
  CHECK(!automatic.choose);
}

}  // namespace
}  // namespace ddf::test

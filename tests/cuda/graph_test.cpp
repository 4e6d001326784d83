// What only the emulator can see: launches, allocations and waits, and other architectures.
#include <doctest/doctest.h>

#include "backend/check/check.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/gpu.hpp"
#include "host/training/trainer.hpp"
#include "tests/cuda/gpus.hpp"
#include "tests/cuda/training_step.hpp"
#include "tests/emulator/control.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::cuda {
namespace {

using emulator::counters;

std::size_t launches_in_step(Backend& gpu, const StepSizes& sizes) {
  check::Trial trial(gpu, Precision::kFp32);
  gpu.record(training_step(trial, sizes));
  return counters().last_graph_nodes;
}

TEST_CASE("a training step at fused widths is 16 launches, whatever N is") {
  with_gpu([](Backend& gpu) {
    for (const int substeps : {1, 16, 128}) {
      CHECK(launches_in_step(gpu, {substeps, 128, 32}) == 16);
    }
    CHECK(launches_in_step(gpu, {2, 256, 256, {100, 1}}) == 16);
  });
}

TEST_CASE("so is every step that the trainer records") {
  with_gpu([](Backend& gpu) {
    const Config config = load_config(
        "ou-1", parse_overrides({"time.count=2", "train = {steps=1, substeps=2, batch=8}"}));
    Trainer trainer(gpu, first_checkpoint(*cpu::make_backend(1), config), {});
    while (!trainer.finished()) {
      trainer.step();
      CHECK(counters().last_graph_nodes <= 16);
    }
    CHECK(counters().last_graph_nodes == 16);
  });
}

TEST_CASE("a user's formulas add none, and a likelihood of their own takes one away") {
  const auto launches = [](const std::string& observation) {
    const Config config = resolve(
        parse_toml("model = {drift = ['x2', '-sin(x1)'], diffusion = [[1, 'x2'], [0, 1]]}\n"
                   "prior = {mean = 0, variance = 1}\ntime.count = 2\nnormalizer.method = 'i-g'\n"
                   "train = {steps = 1, substeps = 2, batch = 8, pool = 64}\nobservation = " +
                       observation,
                   "text"));
    with_gpu([&](Backend& gpu) {
      Trainer trainer(gpu, first_checkpoint(*cpu::make_backend(1), config), {});
      while (!trainer.finished()) trainer.step();
    });
    return counters().last_graph_nodes;
  };
  CHECK(launches("{function = 'x1', variance = 1}") == 16);
  CHECK(launches("{log_likelihood = '-(y - x1)^2 / 2', draw = 'x1 + normal()'}") == 15);
}

TEST_CASE("the launches of wide networks do not grow with N either") {
  with_gpu([](Backend& gpu) {
    CHECK(launches_in_step(gpu, {1, 272, 272}) == launches_in_step(gpu, {8, 272, 272}));
  });
}

TEST_CASE("a replay is one call, which neither allocates nor waits") {
  with_gpu([](Backend& gpu) {
    for (const int width : {32, 272}) {
      check::Trial trial(gpu, Precision::kFp32);
      const auto recording = gpu.record(training_step(trial, {2, width, 16, {2, 3}}));
      const emulator::Counters before = counters();
      recording->replay();
      recording->replay();
      CHECK(counters().graph_launches == before.graph_launches + 2);
      CHECK(counters().launches == before.launches);
      CHECK(counters().allocations == before.allocations);
      CHECK(counters().synchronisations == before.synchronisations);
    }
  });
}

TEST_CASE("a recording that runs out of scratch leaves the stream usable") {
  emulator::reset({.memory_bytes = std::size_t{16} << 20});  // less than cuBLAS's workspace
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  CHECK_THROWS_AS(launches_in_step(*gpu, {2, 272, 16, {2, 3}}), Error);
  CHECK(launches_in_step(*gpu, {}) == 16);
}

TEST_CASE("Turing, whose shared memory is too small to fuse 256 units, passes the network cases") {
  emulator::reset({.architecture = emulator::Architecture::kSm75});
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  CHECK(launches_in_step(*gpu, {2, 160, 32}) == 16);
  CHECK(launches_in_step(*gpu, {2, 256, 32}) > 16);
  ReferenceBackend reference;
  for (const check::Case& test : check::cases()) {
    if (!test.quick && test.name.find("> 256x") == std::string::npos) continue;
    CHECK_MESSAGE(check::compare(test, *gpu, reference).passed, test.name);
  }
}

}  // namespace
}  // namespace ddf::cuda

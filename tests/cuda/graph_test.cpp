// What only the emulator can see: launches, allocations and waits, and other architectures.
#include <doctest/doctest.h>

#include <numeric>

#include "backend/check/check.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/runtime/gpu.hpp"
#include "host/execution/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/trainer.hpp"
#include "tests/cuda/gpus.hpp"
#include "tests/cuda/training_step.hpp"
#include "tests/emulator/control.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::cuda {
namespace {

using emulator::counters;

constexpr std::size_t kFusedLaunches = 14;

std::size_t launches_in_step(Backend& gpu, const StepSizes& sizes) {
  check::Trial trial(gpu, Precision::kFp32);
  gpu.record(training_step(trial, sizes));
  return counters().last_graph_nodes;
}

TEST_CASE("a training step at fused widths has the same launches whatever N is") {
  with_gpu([](Backend& gpu) {
    for (const int substeps : {1, 16, 128})
      CHECK(launches_in_step(gpu, {substeps, 128, 32, {16, 8}}) == kFusedLaunches);
    CHECK(launches_in_step(gpu, {2, 256, 256, {100, 1}}) == kFusedLaunches);
  });
}

void check_trainer(const std::string& starts, std::size_t launches) {
  with_gpu([&](Backend& gpu) {
    const Config config = load_config(
        "ou-1",
        parse_overrides(
            {"time.count=2", "train = {steps=4, first_factor=1, substeps=2, batch=8}", starts}));
    Trainer trainer(gpu, first_checkpoint(*cpu::make_backend(1), config), {});
    for (int step = 0; !trainer.finished(); ++step) {
      const emulator::Counters before = counters();
      trainer.step();
      CHECK(counters().last_graph_nodes <= launches);
      if (step % 4 == 0 || step % 4 == 3) continue;  // A fit's first and last steps read the loss.
      CHECK(counters().synchronisations == before.synchronisations);
      CHECK(counters().allocations == before.allocations);
    }
  });
}

TEST_CASE("the trainer's steps have no more, and neither wait nor allocate") {
  check_trainer("train.spread=0", kFusedLaunches);
}

TEST_CASE("starts around each sequence's state take one launch of their own") {
  check_trainer("train.spread=0.5", kFusedLaunches + 1);
}

TEST_CASE("a likelihood that is a formula takes one launch, and Gaussian sensors take two") {
  const auto launches = [](const std::string& observation) {
    const Config config = resolve(parse_toml(
        "model = {drift = ['x2', '-sin(x1)'], diffusion = [[1, 'x2'], [0, 1]]}\n"
        "prior = {mean = 0, variance = 1}\ntime.count = 2\nnormalizer.method = 'i-g'\n"
        "train = {steps = 1, substeps = 2, batch = 8, pool = 64, spread = 0}\nobservation = " +
            observation,
        "text"));
    with_gpu([&](Backend& gpu) {
      Trainer trainer(gpu, first_checkpoint(*cpu::make_backend(1), config), {});
      while (!trainer.finished()) trainer.step();
    });
    return counters().last_graph_nodes;
  };
  CHECK(launches("{function = 'x1', variance = 1}") == kFusedLaunches);
  CHECK(launches("{log_likelihood = '-(y - x1)^2 / 2', draw = 'x1 + normal()'}") ==
        kFusedLaunches - 1);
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

TEST_CASE("a later block of sequences allocates nothing, and one that is too large is cut") {
  const Estimator estimator(
      "", load_config("bistable", parse_overrides({"method=enkf", "enkf.members=4000",
                                                   "time.count=1", "time.substeps=4"})));
  const auto data = simulate(*cpu::make_backend(1), estimator.problem(), {}, {0, 6});
  const auto means = [&](Backend& gpu) {
    std::vector<double> all;
    follow(*estimator.make_filter(gpu), estimator.problem(), data, 0,
           [&](const Analysis& analysis) {
             for (const Estimate& estimate : analysis.estimates)
               all.push_back(estimate.mean.front());
           });
    return all;
  };
  std::vector<double> whole;
  with_gpu([&](Backend& gpu) {
    means(gpu);  // The back end's own scratch takes some of the blocks that the first one leaves.
    whole = means(gpu);
    const std::size_t allocations = counters().allocations;
    CHECK(means(gpu) == whole);
    CHECK(counters().allocations == allocations);
  });
  emulator::reset({.memory_bytes = std::size_t{2} << 20});
  const auto small = make_backend(find_gpu().gpu, Precision::kFp32);
  CHECK(estimator.make_filter(*small)->capacity() == 4);
  CHECK(means(*small) == whole);
}

TEST_CASE("memory that is kept for later is given up when it is needed") {
  emulator::reset({.memory_bytes = 1000});
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  for (const Index size : {900, 800, 1000}) CHECK_NOTHROW(Buffer<std::byte>(*gpu, size));
}

TEST_CASE("transfers larger than their staging arrive whole, and in order") {
  with_gpu([](Backend& gpu) {
    std::vector<std::int32_t> values(5'000'000);
    std::iota(values.begin(), values.end(), 0);
    Buffer<std::int32_t> buffer(gpu, values);
    values[7] = -1;
    buffer.upload(std::span(values).first(8));
    CHECK(buffer.download() == values);
  });
}

TEST_CASE("a recording that runs out of scratch leaves the stream usable") {
  emulator::reset({.memory_bytes = std::size_t{16} << 20});  // less than cuBLAS's workspace
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  CHECK_THROWS_AS(launches_in_step(*gpu, {2, 272, 16, {2, 3}}), Error);
  CHECK(launches_in_step(*gpu, {2, 32, 32, {16, 8}}) == kFusedLaunches);
}

TEST_CASE("Turing, whose shared memory is too small to fuse 256 units, passes the network cases") {
  emulator::reset({.architecture = emulator::Architecture::kSm75});
  const auto gpu = make_backend(find_gpu().gpu, Precision::kFp32);
  CHECK(launches_in_step(*gpu, {2, 160, 32, {16, 8}}) == kFusedLaunches);
  CHECK(launches_in_step(*gpu, {2, 256, 32, {16, 8}}) > kFusedLaunches);
  ReferenceBackend reference;
  for (const check::Case& test : check::cases()) {
    if (!test.quick && test.name.find("> 256x") == std::string::npos) continue;
    CHECK_MESSAGE(check::compare(test, *gpu, reference).passed, test.name);
  }
}

}  // namespace
}  // namespace ddf::cuda

// The choice of a device, on emulated machines that each lack something.
#include "backend/device.hpp"

#include <doctest/doctest.h>

#include <string>
#include <string_view>

#include "backend/buffer.hpp"
#include "backend/profile.hpp"
#include "cuda/gpu.hpp"
#include "tests/emulator/control.hpp"

namespace ddf {
namespace {

using emulator::Architecture;
using emulator::Missing;

const DeviceOptions on_cuda{.choice = DeviceChoice::kCuda};
const DeviceOptions auto_tf32{.precision = Precision::kTf32};

struct Opened {
  Device device;
  std::string warnings;
  std::string refusal;
};

Opened open(const emulator::Settings& machine, const DeviceOptions& options = {}) {
  emulator::reset(machine);
  Opened opened;
  try {
    opened.device = open_device(options, [&](const std::string& text) { opened.warnings += text; });
  } catch (const InputError& error) {
    opened.refusal = error.what();
  }
  return opened;
}

bool mentions(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

TEST_CASE("auto takes a GPU once it has run its kernels") {
  const Opened opened = open({});
  CHECK(opened.device.is_gpu);
  CHECK(opened.device.description == "Emulated sm_80 (sm_80, 4 GiB)");
  CHECK(opened.warnings.empty());
  CHECK(emulator::counters().launches >= std::variant_size_v<Operation>);
  CHECK(opened.device.make_backend(1)->description() == opened.device.description);
}

TEST_CASE("auto takes the CPU in silence where there is no GPU") {
  for (const Missing missing : {Missing::kDriver, Missing::kDevice}) {
    const Opened opened = open({.missing = missing});
    CHECK(opened.device.description.starts_with("CPU"));
    CHECK(opened.warnings.empty());
  }
}

TEST_CASE("auto says why it passes a GPU over") {
  const auto check_passed_over = [](const emulator::Settings& machine, std::string_view reason) {
    const Opened opened = open(machine);
    CHECK(opened.device.description.starts_with("CPU"));
    CHECK_MESSAGE(mentions(opened.warnings, reason), opened.warnings);
  };
  check_passed_over({.missing = Missing::kKernelImage}, "no kernels for the architecture");
  check_passed_over({.missing = Missing::kRecentDriver}, "update the driver");
  check_passed_over({.runs_kernels = false}, "disagrees with the CPU in \"mlp/");
  check_passed_over({.memory_bytes = 1024}, "out of memory");
}

TEST_CASE("cuda says what is missing") {
  CHECK(mentions(open({.missing = Missing::kDriver}, on_cuda).refusal, "no NVIDIA driver"));
  CHECK(mentions(open({.missing = Missing::kDevice}, on_cuda).refusal, "finds no GPU"));
  CHECK(mentions(open({.missing = Missing::kKernelImage}, on_cuda).refusal,
                 "architecture of Emulated"));
  CHECK(mentions(open({.missing = Missing::kRecentDriver}, on_cuda).refusal, "supports CUDA 11.4"));
}

TEST_CASE("cuda gives even a faulty GPU, so that it can be examined") {
  CHECK(open({.runs_kernels = false}, on_cuda).device.is_gpu);
}

TEST_CASE("a process on its own passes over a GPU that fails, and a rank keeps to its own") {
  emulator::reset({.gpus = 2, .busy_gpu = 0});
  CHECK(cuda::find_gpu().gpu.ordinal == 1);
  CHECK(cuda::find_gpu(0).outcome == cuda::GpuSearch::Outcome::kUnusable);
  CHECK(cuda::find_gpu(1).outcome == cuda::GpuSearch::Outcome::kFound);
}

TEST_CASE("cpu leaves the GPU alone") {
  const Opened opened = open({}, {.choice = DeviceChoice::kCpu, .threads = 3});
  CHECK(!opened.device.is_gpu);
  CHECK(opened.device.threads == 3);
  CHECK(emulator::counters().allocations == 0);
}

TEST_CASE("TF32 is never dropped in silence") {
  CHECK(mentions(open({}, auto_tf32).device.description, "with TF32"));
  CHECK(mentions(open({.missing = Missing::kDriver}, auto_tf32).warnings, "the CPU uses FP32"));

  const emulator::Settings turing{.architecture = Architecture::kSm75};
  const Opened lowered = open(turing, auto_tf32);
  CHECK(lowered.device.is_gpu);
  CHECK(mentions(lowered.warnings, "uses FP32"));
  CHECK(
      mentions(open(turing, {DeviceChoice::kCuda, Precision::kTf32}).refusal, "--precision fp32"));
}

TEST_CASE("the list of devices gives the GPU or the reason that there is none") {
  emulator::reset();
  CHECK(mentions(describe_devices(), "\ncuda: Emulated sm_80"));
  emulator::reset({.missing = Missing::kDriver});
  CHECK(mentions(describe_devices(), "\ncuda: no NVIDIA driver"));
}

TEST_CASE("a profile tallies runs and replays on either device") {
  for (const DeviceChoice choice : {DeviceChoice::kCpu, DeviceChoice::kAuto}) {
    Profile profile;
    const auto backend = open({}, {.choice = choice, .profile = &profile}).device.make_backend(1);
    Buffer<float> states(*backend, std::vector<float>(1000));
    const Propagate step{{Bistable{}, states.size(), 4, 0.01F}, states.data()};
    backend->run(step);
    backend->record({step, step})->replay();

    REQUIRE(profile.tallies().size() == 1);  // The comparison with the CPU is not counted.
    const Profile::Tally tally = profile.tallies().at("propagate");
    CHECK(tally.calls == 3);
    CHECK(tally.seconds > 0);
    CHECK(tally.cost.flops == 3 * 1000 * 4 * 5);
    CHECK(tally.cost.bytes == sizeof(float) * 2 * 1000 * 3);
    CHECK(mentions(profile.table(), "GFLOP/s"));
    CHECK(mentions(profile.table(), "\npropagate "));
  }
}

}  // namespace
}  // namespace ddf

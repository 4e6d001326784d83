// The choice of a device, on emulated machines that each lack something.
#include "backend/device.hpp"
#include "backend/check/sample_formulas.hpp"

#include <doctest/doctest.h>

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <future>
#include <string>
#include <string_view>
#include <thread>

#include "backend/buffer.hpp"
#include "backend/profile.hpp"
#include "cuda/runtime/blas.hpp"
#include "cuda/runtime/gpu.hpp"
#include "cuda/runtime/runtime.hpp"
#include "tests/emulator/control.hpp"

namespace ddf {
namespace {

using namespace std::chrono_literals;
using emulator::Architecture;
using emulator::Missing;

const DeviceOptions on_cuda{.choice = DeviceChoice::kCuda};
const DeviceOptions auto_tf32{.precision = Precision::kTf32};

/// Stands for the user's cache folder while it lives.
class Cache {
 public:
  Cache() {
    REQUIRE(mkdtemp(folder_.data()) != nullptr);
    setenv("XDG_CACHE_HOME", folder_.c_str(), 1);
  }
  Cache(const Cache&) = delete;
  Cache& operator=(const Cache&) = delete;
  ~Cache() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::string file(const std::string& name) const { return folder_ + "/" + name; }

 private:
  std::string folder_ = std::filesystem::temp_directory_path() / "ddf-cache-XXXXXX";
};

/// A job of hours, whose rehearsal takes a tenth of a second on the CPU and nothing on a GPU.
Rehearsal long_job() {
  return {1e6, 1e-5, [](const Device& device, const std::function<bool()>& /*too_late*/) {
            if (!device.is_gpu) std::this_thread::sleep_for(100ms);
          }};
}

struct Opened {
  Device device;
  std::string warnings;
  std::string refusal;
};

/// The device that a job gets.
Opened open_again(const emulator::Settings& machine, const DeviceOptions& options = {},
                  const Rehearsal& job = long_job()) {
  emulator::reset(machine);
  Opened opened;
  const Warn warn = [&](const std::string& text) { opened.warnings += text; };
  try {
    opened.device = open_device(options, warn);
    if (opened.device.choose) opened.device = opened.device.choose(job, warn);
  } catch (const InputError& error) {
    opened.refusal = error.what();
  }
  return opened;
}

/// The same with nothing remembered.
Opened open(const emulator::Settings& machine, const DeviceOptions& options = {},
            const Rehearsal& job = long_job()) {
  const Cache empty;
  return open_again(machine, options, job);
}

bool mentions(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

TEST_CASE("auto takes a GPU once it has run its kernels") {
  std::string announced;
  const Opened opened = open({}, {.on_move = [&](const std::string& gpu) { announced = gpu; }});
  CHECK(announced == opened.device.description);
  CHECK(opened.device.is_gpu);
  CHECK(opened.device.description == "Emulated sm_80 (sm_80, 4 GiB)");
  CHECK(opened.warnings.empty());
  CHECK(emulator::counters().launches >= std::variant_size_v<Operation>);
  CHECK(opened.device.make_backend(1)->description() == opened.device.description);
}

TEST_CASE("auto does not start CUDA for a job that could not repay it") {
  Rehearsal job = long_job();
  SUBCASE("one of little counted work") {
    job.least_seconds = 0.5;
    job.run = [](auto&&...) { FAIL("it was rehearsed"); };
  }
  SUBCASE("one that has no small part") {
    job.share = 0.1;
    job.run = [](auto&&...) { FAIL("it was rehearsed"); };
  }
  SUBCASE("one that proves short on the CPU") {
    job.share = Rehearsal::kLargestShare;
    job.run = [](auto&&...) {};
  }
  SUBCASE("one that fails on the CPU") {
    job.run = [](auto&&...) { throw InputError("a fault of the job's own"); };
  }
  const Opened opened = open({}, {}, job);
  CHECK(!opened.device.is_gpu);
  CHECK(opened.warnings.empty());
  CHECK(emulator::counters().runtime_calls == 0);
}

TEST_CASE("auto rehearses nothing on a machine without a driver") {
  Rehearsal job = long_job();
  job.run = [](auto&&...) { FAIL("it was rehearsed"); };
  CHECK(!open({.missing = Missing::kDriver}, {}, job).device.is_gpu);
}

TEST_CASE("auto stops the rehearsal of a slower GPU, and does not check it") {
  Rehearsal job = long_job();
  job.share = 1e-3;
  job.run = [](const Device& device, const std::function<bool()>& too_late) {
    std::this_thread::sleep_for(20ms);
    if (!device.is_gpu) return;
    while (!too_late()) std::this_thread::sleep_for(1ms);
    throw Cancelled("too late");
  };
  const Opened opened = open({}, {}, job);
  CHECK(!opened.device.is_gpu);
  CHECK(opened.warnings.empty());
  CHECK(emulator::counters().runtime_calls > 0);
  CHECK(emulator::counters().launches == 0);
}

TEST_CASE("auto does not hold the time that a model takes to compile against the GPU") {
  Rehearsal job = long_job();
  job.run = [compiled = false](const Device& device,
                               const std::function<bool()>& /*too_late*/) mutable {
    if (!device.is_gpu) std::this_thread::sleep_for(100ms);
    if (device.is_gpu && !std::exchange(compiled, true)) std::this_thread::sleep_for(200ms);
  };
  CHECK(open({}, {}, job).device.is_gpu);
}

TEST_CASE("auto remembers a passed check for that card, precision and driver alone") {
  const Cache cache;
  const std::string driver = cache.file("libcuda.so.1");
  std::ofstream(driver) << "one release";
  REQUIRE(!open_again({.runs_kernels = false, .driver = driver}).device.is_gpu);
  REQUIRE(open_again({.driver = driver}).device.is_gpu);
  CHECK(emulator::counters().launches > 0);  // The failed check left no note.

  // These GPUs compute nothing, so one is taken only if it is not checked again.
  emulator::Settings machine{.runs_kernels = false, .driver = driver};
  CHECK(open_again(machine).device.is_gpu);
  CHECK(!open_again(machine, auto_tf32).device.is_gpu);
  machine.architecture = Architecture::kSm90;
  CHECK(!open_again(machine).device.is_gpu);
  std::ofstream(driver) << "the next release";
  CHECK(!open_again({.runs_kernels = false, .driver = driver}).device.is_gpu);
}

TEST_CASE("a cuBLAS handle that ends in one thread spares the capture of another") {
  const auto backend = open({}, on_cuda).device.make_backend(1);
  const cuda::StreamHandle own = cuda::make_stream(0);
  const cuda::StreamHandle other = cuda::make_stream(0);
  auto blas = std::make_unique<cuda::Blas>(*backend, other.get());
  std::future<void> ending;
  cuda::Capture capture(own.get());
  ending = std::async(std::launch::async, [&] { blas.reset(); });
  CHECK(ending.wait_for(100ms) == std::future_status::timeout);
  CHECK_NOTHROW(static_cast<void>(capture.instantiate()));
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
  check_passed_over({.missing = Missing::kCompiler}, "cannot load NVRTC");
  check_passed_over({.runs_kernels = false}, "disagrees with the CPU in \"mlp/");
  check_passed_over({.memory_bytes = 1024}, "out of memory");
}

TEST_CASE("cuda says what is missing") {
  CHECK(mentions(open({.missing = Missing::kDriver}, on_cuda).refusal, "no NVIDIA driver"));
  CHECK(mentions(open({.missing = Missing::kDevice}, on_cuda).refusal, "finds no GPU"));
  CHECK(mentions(open({.missing = Missing::kCompiler}, on_cuda).refusal, "cannot load NVRTC"));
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
  CHECK(mentions(open({}, auto_tf32, {}).warnings, "the CPU, which uses FP32"));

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
    const Propagate step{check::euler_steps(*check::sample_models().well, states.size(), 4, {}),
                         states.data()};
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

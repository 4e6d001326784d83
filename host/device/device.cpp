#include "backend/device.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <thread>
#include <utility>

#include "backend/check/check.hpp"
#include "backend/profile.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/gpu.hpp"

namespace ddf {
namespace {

using Outcome = cuda::GpuSearch::Outcome;

Device cpu_device(int threads) {
  return {cpu::make_backend(threads)->description(), false, threads, cpu::make_backend};
}

Device gpu_device(const cuda::Gpu& gpu, Precision precision, int threads) {
  return {cuda::make_backend(gpu, precision)->description(), true, threads,
          [gpu, precision](int /*threads*/) { return cuda::make_backend(gpu, precision); }};
}

/// Throws at the first of the table's quick cases on which the GPU and the CPU disagree.
void compare_with_cpu(const cuda::Gpu& gpu, Precision precision) {
  const std::unique_ptr<Backend> subject = cuda::make_backend(gpu, precision);
  const std::unique_ptr<Backend> reference = cpu::make_backend(1);
  for (const check::Case& test : check::cases()) {
    if (!test.quick) continue;
    const check::Verdict verdict = check::compare(test, *subject, *reference, precision);
    if (verdict.passed) continue;
    throw Error(
        fmt::format("{} disagrees with the CPU in \"{}\": {}; `ddf check --device cuda` "
                    "runs the full comparison",
                    cuda::describe(gpu), test.name, verdict.where));
  }
}

/// Nothing on an ordinary machine without a GPU. Throws if there is one that does not work.
std::optional<Device> working_gpu(const cuda::GpuSearch& search, Precision wanted, int threads,
                                  const Warn& warn) {
  if (search.outcome == Outcome::kAbsent) return std::nullopt;
  if (search.outcome == Outcome::kUnusable) throw Error(search.problem);

  const Precision precision = search.gpu.has_tf32() ? wanted : Precision::kFp32;
  compare_with_cpu(search.gpu, precision);
  if (precision != wanted) {
    warn(fmt::format("TF32 needs sm_80 or later; {} uses FP32", cuda::describe(search.gpu)));
  }
  return gpu_device(search.gpu, precision, threads);
}

/// A GPU that is asked for by name is not compared first, so that `ddf check` can examine it.
Device required_gpu(const cuda::GpuSearch& search, Precision precision, int threads) {
  if (search.outcome != Outcome::kFound) throw InputError("--device cuda: " + search.problem);
  return gpu_device(search.gpu, precision, threads);
}

/// A launcher may have bound a rank to its cores already, or may have left all of them to each.
int default_threads(int ranks_here) {
  const int available = cpu::available_threads();
  if (ranks_here == 1) return available;
  return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / ranks_here, 1,
                    available);
}

Device choose(const DeviceOptions& options, const Warn& warn) {
  const Ranks::Place here = options.ranks->on_machine();
  const int threads = options.threads > 0 ? options.threads : default_threads(here.count);
  const std::optional<int> own = here.count > 1 ? std::optional<int>(here.rank) : std::nullopt;
  if (options.choice == DeviceChoice::kCuda)
    return required_gpu(cuda::find_gpu(own), options.precision, threads);
  if (options.choice == DeviceChoice::kAuto) {
    try {
      if (auto gpu = working_gpu(cuda::find_gpu(own), options.precision, threads, warn))
        return *std::move(gpu);
    } catch (const Error& error) {
      warn(fmt::format("using the CPU instead of the GPU: {}", error.what()));
    }
  }
  if (options.precision == Precision::kTf32) warn("TF32 needs a GPU; the CPU uses FP32");
  return cpu_device(threads);
}

void require_one_kind(const Device& device) {
  float gpus = device.is_gpu ? 1 : 0;
  device.ranks->sum({&gpus, 1});
  if (gpus == 0 || gpus == static_cast<float>(device.ranks->count())) return;
  throw InputError(
      fmt::format("only {} of {} ranks have a working GPU; --device cuda says why, and --device "
                  "cpu does without",
                  gpus, device.ranks->count()));
}

}  // namespace

Device open_device(const DeviceOptions& options, const Warn& warn) {
  Device device = choose(options, warn ? warn : [](const std::string& /*message*/) {});
  device.ranks = options.ranks;
  require_one_kind(device);
  if (options.profile != nullptr) {
    device.make_backend = [make = std::move(device.make_backend), profile = options.profile](
                              int threads) { return profiled(make(threads), *profile); };
  }
  return device;
}

std::unique_ptr<Backend> make_yardstick(const Device& device) {
  return device.is_gpu ? cpu::make_backend(device.threads) : cpu::make_plain_backend();
}

std::string describe_devices() {
  const cuda::GpuSearch search = cuda::find_gpu();
  return fmt::format(
      "cpu: {}\ncuda: {}\n", cpu_device(cpu::available_threads()).description,
      search.outcome == Outcome::kFound ? cuda::describe(search.gpu) : search.problem);
}

}  // namespace ddf

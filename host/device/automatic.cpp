#include "host/device/automatic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "backend/check/check.hpp"
#include "core/base/stopwatch.hpp"
#include "cpu/cpu_backend.hpp"
#include "host/device/passed_check.hpp"

namespace ddf {
namespace {

/// Below this counted time a job is not even rehearsed, since setting one up has a cost of its own.
constexpr double kShortestRehearsedJob = 1;
/// Starting CUDA is taken to cost a second. With both rehearsals that is under a tenth of this.
constexpr double kShortestMovedJob = 15;
/// The GPU must end the rehearsal in this share of the CPU's time, so that noise cannot decide.
constexpr double kWinningShare = 0.7;
/// The share of a job's time on the CPU that may go to starting CUDA, compiling the model and a
/// first rehearsal.
constexpr double kWarmUpShare = 0.07;
/// What the comparison of the kernels with the CPU's is taken to cost.
constexpr double kCheckSeconds = 3;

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

/// Nothing if the rehearsal fails. The job itself will then meet that fault and report it.
std::optional<double> seconds_on_cpu(const Device& cpu, const Rehearsal& rehearsal) try {
  const Stopwatch stopwatch;
  rehearsal.run(cpu, [] { return false; });
  return stopwatch.seconds();
} catch (const Error&) {
  return std::nullopt;
}

bool ends_within(double seconds, const Device& gpu, const Rehearsal& rehearsal) try {
  const Stopwatch stopwatch;
  const auto too_late = [&] { return stopwatch.seconds() > seconds; };
  rehearsal.run(gpu, too_late);
  return !too_late();
} catch (const Cancelled&) {
  return false;
}

/// Throws an Error if there is a GPU that does not work.
std::optional<Device> faster_gpu(const Device& cpu, Precision wanted, const Rehearsal& rehearsal,
                                 const Warn& warn) {
  if (rehearsal.least_seconds / cpu.threads < kShortestRehearsedJob ||
      rehearsal.share > Rehearsal::kLargestShare)
    return std::nullopt;
  const std::optional<std::filesystem::path> driver = cuda::find_driver();
  if (!driver) return std::nullopt;
  const std::optional<double> seconds = seconds_on_cpu(cpu, rehearsal);
  if (!seconds || *seconds / rehearsal.share < kShortestMovedJob) return std::nullopt;

  const Stopwatch since_start;
  const cuda::GpuSearch search = cuda::find_gpu();
  if (search.outcome == cuda::GpuSearch::Outcome::kAbsent) return std::nullopt;
  if (!search.found()) throw Error(search.problem);
  const Precision precision = search.gpu.has_tf32() ? wanted : Precision::kFp32;
  Device gpu = gpu_device(search.gpu, precision, cpu.threads);
  const PassedCheck check(search.gpu, precision, *driver);
  // A check that is still due has to be paid for out of what the GPU saves.
  const double owed = check.is_remembered() ? 0 : kCheckSeconds * rehearsal.share;
  // The first rehearsal may have to compile the model, which a job does only once.
  const double warm_up = kWarmUpShare * *seconds / rehearsal.share - since_start.seconds();
  const double winning = kWinningShare * *seconds - owed;
  if (!ends_within(std::max(warm_up, winning), gpu, rehearsal) ||
      !ends_within(winning, gpu, rehearsal))
    return std::nullopt;

  if (!check.is_remembered()) {
    compare_with_cpu(search.gpu, precision);
    check.remember();
  }
  if (precision != wanted)
    warn(fmt::format("TF32 needs sm_80 or later; {} uses FP32", cuda::describe(search.gpu)));
  return gpu;
}

}  // namespace

Device gpu_device(const cuda::Gpu& gpu, Precision precision, int threads) {
  return {cuda::make_backend(gpu, precision)->description(), true, threads,
          [gpu, precision](int /*threads*/) { return cuda::make_backend(gpu, precision); }};
}

Device faster_device(const Device& cpu, const DeviceOptions& options, const Rehearsal& rehearsal,
                     const Warn& warn) {
  try {
    if (const std::optional<Device> gpu = faster_gpu(cpu, options.precision, rehearsal, warn)) {
      if (options.on_move) options.on_move(gpu->description);
      return *gpu;
    }
  } catch (const Error& error) {
    warn(fmt::format("using the CPU instead of the GPU: {}", error.what()));
  }
  if (options.precision == Precision::kTf32 && cuda::find_driver())
    warn("this job stays on the CPU, which uses FP32; --device cuda runs it in TF32");
  return cpu;
}

}  // namespace ddf

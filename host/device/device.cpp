#include "backend/device.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <thread>
#include <utility>

#include "backend/profile.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/runtime/gpu.hpp"
#include "host/device/automatic.hpp"

namespace ddf {
namespace {

Device cpu_device(int threads) {
  return {cpu::make_backend(threads)->description(), false, threads, cpu::make_backend};
}

/// A GPU that is asked for by name is not compared first, so that `ddf check` can examine it.
Device required_gpu(const cuda::GpuSearch& search, Precision precision, int threads) {
  if (!search.found()) throw InputError("--device cuda: " + search.problem);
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

  Device cpu = cpu_device(threads);
  // No rank can rehearse the exchanges between ranks on its own, so several keep to the CPU.
  const bool may_move = options.choice == DeviceChoice::kAuto && options.ranks->count() == 1;
  if (options.precision == Precision::kTf32 && !(may_move && cuda::find_driver()))
    warn("TF32 needs a GPU; the CPU uses FP32");
  if (may_move) cpu.choose = std::bind_front(faster_device, cpu, options);
  return cpu;
}

}  // namespace

Device open_device(const DeviceOptions& options, const Warn& warn) {
  Device device = choose(options, warn ? warn : [](const std::string& /*message*/) {});
  device.ranks = options.ranks;
  if (options.profile == nullptr) return device;
  return wrapped(std::move(device), [profile = options.profile](std::unique_ptr<Backend> inner) {
    return profiled(std::move(inner), *profile);
  });
}

bool has_gpu() { return cuda::find_gpu().found(); }

std::unique_ptr<Backend> make_comparison_backend(const Device& device) {
  return device.is_gpu ? cpu::make_backend(device.threads) : cpu::make_plain_backend();
}

std::string describe_devices() {
  const cuda::GpuSearch search = cuda::find_gpu();
  return fmt::format("cpu: {}\ncuda: {}\n", cpu_device(cpu::available_threads()).description,
                     search.found() ? cuda::describe(search.gpu) : search.problem);
}

}  // namespace ddf

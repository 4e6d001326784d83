// The one way to a back end. It is implemented in host/device/, above cpu/ and cuda/.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "backend/backend.hpp"
#include "core/base/error.hpp"

namespace ddf {

class Profile;

enum class DeviceChoice { kAuto, kCpu, kCuda };

/// The arithmetic of the networks' matrix products. TF32 needs a GPU of sm_80 or later.
enum class Precision { kFp32, kTf32 };

struct DeviceOptions {
  DeviceChoice choice = DeviceChoice::kAuto;
  Precision precision = Precision::kFp32;
  int threads = 0;             ///< Zero for every core, or a rank's share of them.
  Profile* profile = nullptr;  ///< Where to tally each operation's time, if anywhere.
  const Ranks* ranks = &alone();
  /// Hears the description of the GPU whenever kAuto moves a job there. It may be empty.
  std::function<void(const std::string&)> on_move;
};

struct Device;

/// A small part of a job, which kAuto times on each device in order to choose one.
struct Rehearsal {
  /// The whole job's counted work, as the seconds that a core at its peak rate would need.
  double least_seconds = 0;
  double share = 1;  ///< Of the job's work.
  /// Does that share and drops the result. It throws Cancelled soon after `too_late` says so.
  std::function<void(const Device& device, const std::function<bool()>& too_late)> run;

  /// A larger share would cost too much where the GPU turns out to be slower.
  static constexpr double kLargestShare = 1.0 / 64;
};

/// A device that has been chosen and found to work.
struct Device {
  std::string description;
  bool is_gpu = false;
  int threads = 1;
  /// Makes a back end that uses up to so many host threads. Each worker thread needs its own.
  std::function<std::unique_ptr<Backend>(int threads)> make_backend;
  const Ranks* ranks = &alone();  ///< Who share the work, each with a device like this.
  /// Set only by kAuto, whose device is the CPU. It gives the device that is faster for one job,
  /// and `warn` hears of a GPU that does not work. Jobs call it through
  /// host/jobs/device_choice.hpp.
  std::function<Device(const Rehearsal& rehearsal, const Warn& warn)> choose;
};

/// Throws an Error that says what is missing if the choice cannot be met. Only kCuda starts CUDA.
Device open_device(const DeviceOptions& options, const Warn& warn);

using BackendWrapper = std::function<std::unique_ptr<Backend>(std::unique_ptr<Backend>)>;

/// The device with each of its back ends wrapped, and those of any device that it chooses.
inline Device wrapped(Device device, const BackendWrapper& wrap) {
  device.make_backend = [make = std::move(device.make_backend), wrap](int threads) {
    return wrap(make(threads));
  };
  if (!device.choose) return device;
  device.choose = [choose = std::move(device.choose), wrap](const Rehearsal& rehearsal,
                                                            const Warn& warn) {
    return wrapped(choose(rehearsal, warn), wrap);
  };
  return device;
}

/// Whether kCuda would find a GPU. This starts CUDA.
bool has_gpu();

/// What to compare a device's kernels with: the CPU's for a GPU, and for the CPU its own without
/// threads or wide vectors.
std::unique_ptr<Backend> make_comparison_backend(const Device& device);

/// One line for each device, or for the reason that there is none of its kind.
std::string describe_devices();

}  // namespace ddf

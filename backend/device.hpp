// The one way to a back end. It is implemented in host/device/, above cpu/ and cuda/.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "backend/backend.hpp"
#include "core/error.hpp"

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
};

/// A device that has been chosen and found to work.
struct Device {
  std::string description;
  bool is_gpu = false;
  int threads = 1;
  /// Makes a back end that uses up to so many host threads. Each worker thread needs its own.
  std::function<std::unique_ptr<Backend>(int threads)> make_backend;
  const Ranks* ranks = &alone();  ///< Who share the work, each with a device like this.
};

/// Throws an Error that says what is missing if the choice cannot be met. `warn` hears of a GPU
/// that kAuto passed over.
Device open_device(const DeviceOptions& options, const Warn& warn);

/// What to compare a device's kernels with: the CPU's for a GPU, and for the CPU its own without
/// threads or wide vectors.
std::unique_ptr<Backend> make_yardstick(const Device& device);

/// One line for each device, or for the reason that there is none of its kind.
std::string describe_devices();

}  // namespace ddf

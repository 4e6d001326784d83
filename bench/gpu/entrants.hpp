// Our side of each case, set up and run once.
#pragma once

#include <functional>

#include "backend/device.hpp"
#include "bench/gpu/cases.hpp"
#include "host/files/io/safetensors.hpp"

namespace ddf::bench::gpu {

struct Entrant {
  std::function<void()> work;  ///< It may return before the device has finished.
  std::function<void()> wait;
  TensorFile answers;
  /// What the peers start from and the answers are checked by. It may take seconds on the CPU.
  std::function<TensorFile()> inputs;
};

Entrant training_entrant(const Device& device, const Config& config);
Entrant filter_entrant(const Device& device, const FilterCase& test);

}  // namespace ddf::bench::gpu

// Takes the place of cuda/runtime/driver.cpp, whose dlopen would look for NVIDIA's library.
#include "cuda/runtime/gpu.hpp"
#include "tests/emulator/device/device.hpp"

namespace ddf::cuda {

std::optional<std::filesystem::path> find_driver() {
  const emulator::Settings& machine = emulator::device().settings;
  if (machine.missing == emulator::Missing::kDriver) return std::nullopt;
  return machine.driver;
}

}  // namespace ddf::cuda

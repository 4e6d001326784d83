// The CUDA back end as the rest of the program sees it. Nothing here needs the toolkit's headers.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "backend/device.hpp"

namespace ddf::cuda {

struct Gpu {
  int ordinal = 0;
  std::string name;
  int architecture = 0;  ///< 80 for sm_80.
  std::size_t memory = 0;
  std::size_t shared_memory = 0;  ///< The most that a block can ask for.
  std::string uuid;               ///< Its sixteen bytes tell cards of one model apart.

  bool has_tf32() const { return architecture >= 80; }
};

/// The first GPU that the kernels run on, or what is missing.
struct GpuSearch {
  enum class Outcome {
    kFound,
    kAbsent,   ///< An ordinary machine without a GPU.
    kUnusable  ///< There is a driver or a GPU, and its owner would want to know what is wrong.
  };

  Outcome outcome = Outcome::kAbsent;
  Gpu gpu;
  std::string problem;

  bool found() const { return outcome == Outcome::kFound; }
};

/// The file of NVIDIA's driver library, if one is installed. This does not start CUDA.
std::optional<std::filesystem::path> find_driver();

/// A rank among several on one machine gives its number, which is counted round the GPUs that it
/// sees. It then tries no other, since those are its neighbours'.
GpuSearch find_gpu(std::optional<int> own = std::nullopt);

inline std::string describe(const Gpu& gpu) {
  constexpr std::size_t kGibibyte = std::size_t{1} << 30;
  return gpu.name + " (sm_" + std::to_string(gpu.architecture) + ", " +
         std::to_string((gpu.memory + kGibibyte / 2) / kGibibyte) + " GiB)";
}

/// Throws an InputError if the GPU lacks the precision.
std::unique_ptr<Backend> make_backend(const Gpu& gpu, Precision precision);

}  // namespace ddf::cuda

// The whole source of a kernel for one model: the hand-written templates, the model's programs as
// device functions, and the constants that join them. Parameters and times are no part of it.
#pragma once

#include <cstddef>
#include <string_view>

#include "cuda/jit/kernel.hpp"
#include "cuda/paths/arguments.hpp"

namespace ddf::cuda {

struct KernelTarget {
  std::size_t shared_memory = 0;  ///< The most that a block can have.
  /// Whether the kernel takes a table of tasks, one for each z of its grid, instead of one task.
  bool takes_table = false;
};

KernelSource kernel_source(const Propagate& op, const KernelTarget& target);
KernelSource kernel_source(const DrawnPaths& op, const KernelTarget& target);
KernelSource kernel_source(const RunProgram& op, const KernelTarget& target);

/// cuda/paths/kernels.cuh with all that it includes, as CMake has built it into the program.
std::string_view kernel_templates();

}  // namespace ddf::cuda

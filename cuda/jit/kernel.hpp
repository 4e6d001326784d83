// A kernel that is compiled at run time and loaded through the driver.
#pragma once

#include <cuda.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "core/base/portable.hpp"
#include "cuda/runtime/gpu.hpp"
#include "cuda/runtime/runtime.hpp"

namespace ddf::cuda {

/// The driver's calls for machine code in memory. The runtime has them only from CUDA 12.8 on.
struct ModuleLibrary {
  decltype(&cuModuleLoadData) load;
  decltype(&cuModuleUnload) unload;
  decltype(&cuModuleGetFunction) get_function;
  decltype(&cuFuncSetAttribute) set_attribute;
  decltype(&cuLaunchKernel) launch;
  decltype(&cuGetErrorName) error_name;
};

ModuleLibrary load_module_library();

/// The blocks that a kernel was compiled for.
struct BlockShape {
  int threads = 0;
  int samples = 0;
  std::size_t shared_bytes = 0;
  Index scratch = 0;  ///< Doubles of global memory.
};

struct KernelSource {
  std::string name;  ///< It names an `extern "C"` kernel in `text` that has one parameter.
  std::string text;
  BlockShape block;
};

/// A kernel compiled at run time. It must not be destroyed until all of its launches have ended.
class JitKernel {
 public:
  /// Loads it on the current device, which must be this GPU. The thread must not be capturing.
  JitKernel(const KernelSource& source, const Gpu& gpu);

  const BlockShape& block() const { return block_; }
  void launch(dim3 blocks, cudaStream_t stream, const void* argument) const;

 private:
  void check_driver(CUresult status, const char* call) const;

  ModuleLibrary driver_ = load_module_library();
  BlockShape block_;
  std::unique_ptr<CUmod_st, std::function<void(CUmodule)>> module_;
  CUfunction function_ = nullptr;
};

}  // namespace ddf::cuda

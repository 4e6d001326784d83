#include "cuda/jit/kernel.hpp"
#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {

ModuleLibrary load_module_library() {
  const SharedLibrary driver("the NVIDIA driver", "libcuda.so.1", "");
  return {DDF_FIND(driver, cuModuleLoadData),    DDF_FIND(driver, cuModuleUnload),
          DDF_FIND(driver, cuModuleGetFunction), DDF_FIND(driver, cuFuncSetAttribute),
          DDF_FIND(driver, cuLaunchKernel),      DDF_FIND(driver, cuGetErrorName)};
}

}  // namespace ddf::cuda

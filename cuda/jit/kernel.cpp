#include "cuda/jit/kernel.hpp"

#include <fmt/core.h>

#include "core/base/error.hpp"
#include "cuda/jit/cache.hpp"
#include "cuda/runtime/cache_folder.hpp"

namespace ddf::cuda {

// Loading and unloading may wait for the whole device, which would break another thread's capture.
JitKernel::JitKernel(const KernelSource& source, const Gpu& gpu) : block_(source.block) {
  const std::filesystem::path cache = cache_folder();
  const std::string image = cached_image(load_compiler(), source.text, gpu.architecture,
                                         cache.empty() ? cache : cache / "kernels");
  const auto turn = exclude_captures();
  CUmodule module = nullptr;
  check_driver(driver_.load(&module, image.c_str()), "cuModuleLoadData");
  module_ = {module, [unload = driver_.unload](CUmodule loaded) {
               const auto own_turn = exclude_captures();
               unload(loaded);
             }};
  check_driver(driver_.get_function(&function_, module, source.name.c_str()),
               "cuModuleGetFunction");
  check_driver(driver_.set_attribute(function_, CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
                                     static_cast<int>(block_.shared_bytes)),
               "cuFuncSetAttribute");
}

void JitKernel::launch(dim3 blocks, cudaStream_t stream, const void* argument) const {
  void* arguments[] = {const_cast<void*>(argument)};
  check_driver(driver_.launch(function_, blocks.x, blocks.y, blocks.z, block_.threads, 1, 1,
                              block_.shared_bytes, stream, arguments, nullptr),
               "a kernel launch");
}

void JitKernel::check_driver(CUresult status, const char* call) const {
  if (status == CUDA_SUCCESS) return;
  const char* name = nullptr;
  driver_.error_name(status, &name);
  throw Error(fmt::format("CUDA failed in {}: {}", call, name == nullptr ? "unknown error" : name));
}

}  // namespace ddf::cuda

// Compiles CUDA source at run time with NVRTC, which is loaded only when it is needed.
#include <nvrtc.h>

#include <algorithm>
#include <memory>

#include "cuda/jit/compiler.hpp"
#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {
namespace {

/// One of NVRTC's results, each of which has a call for its size and a call for its bytes.
std::string result_of(const SharedLibrary& nvrtc, nvrtcProgram program, const std::string& what) {
  std::size_t size = 0;
  nvrtc.find<decltype(nvrtcGetCUBINSize)>("nvrtcGet" + what + "Size")(program, &size);
  std::string bytes(size, '\0');
  if (size > 0) nvrtc.find<decltype(nvrtcGetCUBIN)>("nvrtcGet" + what)(program, bytes.data());
  return bytes;
}

Compiled compile_with(const SharedLibrary& nvrtc, const Compilation& job) {
  std::vector<const char*> options(job.options.size());
  std::ranges::transform(job.options, options.begin(), &std::string::c_str);
  nvrtcProgram program = nullptr;
  nvrtcResult status = DDF_FIND(nvrtc, nvrtcCreateProgram)(&program, job.source.c_str(),
                                                           job.file.c_str(), 0, nullptr, nullptr);
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, DDF_FIND(nvrtc, nvrtcDestroyProgram));
  if (status == NVRTC_SUCCESS) {
    status = DDF_FIND(nvrtc, nvrtcCompileProgram)(program, static_cast<int>(options.size()),
                                                  options.data());
  }
  Compiled compiled{.log = result_of(nvrtc, program, "ProgramLog")};
  std::erase(compiled.log, '\0');
  if (status != NVRTC_SUCCESS) {
    throw Error(fmt::format("NVRTC cannot compile the model ({}): {}",
                            DDF_FIND(nvrtc, nvrtcGetErrorString)(status), compiled.log));
  }
  compiled.image = result_of(nvrtc, program, "CUBIN");
  if (compiled.image.empty()) compiled.image = result_of(nvrtc, program, "PTX");
  return compiled;
}

}  // namespace

Compiler load_compiler() {
  const std::string title = "NVRTC";
  const SharedLibrary nvrtc(title, fmt::format("libnvrtc.so.{}", kToolkitVersion), "cuda_nvrtc");
  int major = 0;
  int minor = 0;
  DDF_FIND(nvrtc, nvrtcVersion)(&major, &minor);
  // NVRTC opens this library by its bare name, which fails if it lies in a Python package's folder.
  // Loading it first lets NVRTC find it in memory.
  const SharedLibrary builtins(title, fmt::format("libnvrtc-builtins.so.{}.{}", major, minor),
                               "cuda_nvrtc");
  int count = 0;
  DDF_FIND(nvrtc, nvrtcGetNumSupportedArchs)(&count);
  std::vector<int> architectures(count);
  DDF_FIND(nvrtc, nvrtcGetSupportedArchs)(architectures.data());
  return {fmt::format("NVRTC {}.{}", major, minor), architectures,
          std::bind_front(compile_with, nvrtc)};
}

}  // namespace ddf::cuda

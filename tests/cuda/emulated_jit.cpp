// Takes the place of NVRTC and of the driver's modules. The host's compiler builds the very source
// that NVRTC would get as a shared library, whose path stands for the cubin.
#include <dlfcn.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <vector>

#include "core/base/error.hpp"
#include "cuda/jit/compiler.hpp"
#include "cuda/jit/kernel.hpp"
#include "cuda/paths/kernels.cuh"  // Only so that the linter reads it.
#include "tests/emulator/control.hpp"

/// A kernel with one parameter, which the text after its source lets the host call on bytes.
struct CUfunc_st {  // NOLINT(readability-identifier-naming): the driver's name.
  const void* kernel;
  std::size_t parameter_bytes;
  void (*call)(const void* parameter);
};

namespace ddf::cuda {
namespace {

namespace fs = std::filesystem;

constexpr const char* kAfterSource = R"(
template <class Parameter> Parameter parameter_of(void (*)(Parameter));
using Parameter = decltype(parameter_of(ddf::cuda::{0}));
static void call(const void* parameter) {{ ddf::cuda::{0}(*static_cast<const Parameter*>(parameter)); }}
struct {{ const void* kernel; size_t bytes; void (*call)(const void*); }} function{{
    reinterpret_cast<const void*>(ddf::cuda::{0}), sizeof(Parameter), call}};
extern "C" {{ void* emulated_{0} = &function; }}
)";

/// The tests keep their kernels out of the user's own cache.
const bool cache_is_moved = setenv("XDG_CACHE_HOME", DDF_MODULE_FOLDER, 1) == 0;

std::string for_the_host(std::string source) {
  const std::size_t shared = source.rfind("extern __shared__");
  source.replace(shared, source.find(';', shared) - shared,
                 "void* block_memory = emulator::dynamic_shared_memory()");
  const std::size_t name = source.rfind(") ddf_") + 2;
  return "#include <jit.hpp>\n" + source +
         fmt::format(kAfterSource, source.substr(name, source.find('(', name) - name));
}

// Test programs run side by side, so each builds under a name of its own and then renames.
Compiled compile_for_the_host(const Compilation& job) {
  const std::string text = for_the_host(job.source);
  const fs::path stem =
      fs::path(DDF_MODULE_FOLDER) / std::to_string(std::hash<std::string>()(text));
  const std::string library = stem.string() + ".so";
  if (fs::exists(library)) return {library};
  const std::string own = fmt::format("{}-{}", stem.string(), getpid());
  std::ofstream(own + ".cpp") << text;
  const std::string command =
      fmt::format("{} -shared -nodefaultlibs '{}.cpp' -o '{}'", DDF_MODULE_COMPILER, own, own);
  if (std::system(command.c_str()) != 0) throw Error("this failed: " + command);
  fs::rename(own, library);
  fs::remove(own + ".cpp");
  return {library};
}

// The runtime's codes are the driver's, for the errors that a launch can meet.
CUresult launch_emulated(CUfunction function, unsigned x, unsigned y, unsigned z, unsigned threads,
                         unsigned threads_y, unsigned threads_z, unsigned shared_bytes,
                         CUstream stream, void** parameters, void** /*extra*/) {
  const cudaLaunchConfig_t config{{x, y, z}, {threads, threads_y, threads_z}, shared_bytes, stream};
  const auto* const first = static_cast<const std::byte*>(parameters[0]);
  const std::vector frozen(first, first + function->parameter_bytes);
  return static_cast<CUresult>(emulator::launch(
      &config, function->kernel, [frozen, function] { function->call(frozen.data()); }));
}

}  // namespace

Compiler load_compiler() {
  if (!cache_is_moved || emulator::settings().missing == emulator::Missing::kCompiler)
    throw Error("cannot load NVRTC");
  return {DDF_MODULE_COMPILER, {75, 80, 90}, compile_for_the_host};
}

// A library is never closed, since the emulator knows a kernel by its address.
ModuleLibrary load_module_library() {
  return {[](CUmodule* module, const void* image) {
            *module = static_cast<CUmodule>(dlopen(static_cast<const char*>(image), RTLD_NOW));
            if (*module == nullptr) throw Error(dlerror());
            return CUDA_SUCCESS;
          },
          [](CUmodule /*module*/) { return CUDA_SUCCESS; },
          [](CUfunction* function, CUmodule module, const char* name) {
            void* const found = dlsym(module, fmt::format("emulated_{}", name).c_str());
            if (found == nullptr) return CUDA_ERROR_NOT_FOUND;
            *function = *static_cast<CUfunction*>(found);
            return CUDA_SUCCESS;
          },
          [](CUfunction function, CUfunction_attribute attribute, int value) {
            return static_cast<CUresult>(cudaFuncSetAttribute(
                function->kernel, static_cast<cudaFuncAttribute>(attribute), value));
          },
          launch_emulated,
          [](CUresult status, const char** name) {
            *name = cudaGetErrorName(static_cast<cudaError_t>(status));
            return CUDA_SUCCESS;
          }};
}

}  // namespace ddf::cuda

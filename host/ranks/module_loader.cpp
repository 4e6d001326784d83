// Loads the module that mpi.cpp is built into.
#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>

#include "core/base/error.hpp"
#include "host/ranks/launch.hpp"

namespace ddf {
namespace {

/// Beside the program in a build folder, and else where an installation has it. Both count from
/// the program, so that an installation can be moved.
std::filesystem::path module_path() {
  const std::filesystem::path folder =
      std::filesystem::read_symlink("/proc/self/exe").parent_path();
  if (std::filesystem::exists(folder / DDF_MPI_MODULE)) return folder / DDF_MPI_MODULE;
  return (folder / DDF_MODULE_FOLDER / DDF_MPI_MODULE).lexically_normal();
}

}  // namespace

std::unique_ptr<Launch> join_mpi() {
  // MPI's own plug-ins may need its symbols to be global. It leaves exit handlers behind, so it is
  // never unloaded.
  void* handle = dlopen(module_path().c_str(), RTLD_NOW | RTLD_GLOBAL);
  void* entry = handle == nullptr ? nullptr : dlsym(handle, "ddf_new_mpi_launch");
  if (entry == nullptr) {
    throw InputError(
        fmt::format("several processes were launched, but MPI cannot be loaded ({}); install the "
                    "MPI that ddf was built with, which for Debian's package is openmpi-bin",
                    dlerror()));
  }
  return std::unique_ptr<Launch>(reinterpret_cast<decltype(&ddf_new_mpi_launch)>(entry)());
}

}  // namespace ddf

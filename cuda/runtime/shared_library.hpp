#pragma once

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <fmt/core.h>

#include <string>
#include <utility>

#include "core/base/error.hpp"

/// A SharedLibrary's function, with the type that its header declares. NVIDIA's headers rename some
/// functions by macro, so the name is expanded before it is quoted.
#define DDF_FIND(library, function) (library).find<decltype(function)>(DDF_QUOTE(function))
#define DDF_QUOTE(name) #name

namespace ddf::cuda {

/// The toolkit's major version, which the file names of its libraries carry.
constexpr int kToolkitVersion = CUDART_VERSION / 1000;

/// One of NVIDIA's libraries, loaded at its first use. Linking it instead would make every start of
/// the program map and relocate it, with or without a GPU. It is never unloaded, since it registers
/// kernels and exit handlers with the driver.
class SharedLibrary {
 public:
  /// `package` is the folder that PyPI's wheel of it has under nvidia/, beside our own package.
  /// From CUDA 13 on, most of those wheels share one folder instead. Throws an Error if the file is
  /// neither on the library path, nor there, nor in the toolkit's usual place.
  SharedLibrary(std::string title, const std::string& file, const std::string& package)
      : title_(std::move(title)) {
    for (const std::string& path :
         {file, fmt::format("$ORIGIN/../nvidia/{}/lib/{}", package, file),
          fmt::format("$ORIGIN/../nvidia/cu{}/lib/{}", kToolkitVersion, file),
          "/usr/local/cuda/lib64/" + file}) {
      handle_ = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
      if (handle_ != nullptr) return;
    }
    throw Error(fmt::format("cannot load {} ({}); add the folder of {} to LD_LIBRARY_PATH", title_,
                            dlerror(), file));
  }

  template <class Function>
  Function* find(const std::string& symbol) const {
    void* const found = dlsym(handle_, symbol.c_str());
    if (found == nullptr) throw Error(fmt::format("the installed {} lacks {}", title_, symbol));
    return reinterpret_cast<Function*>(found);
  }

 private:
  std::string title_;
  void* handle_ = nullptr;
};

}  // namespace ddf::cuda

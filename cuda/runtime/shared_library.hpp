#pragma once

#include <dlfcn.h>
#include <fmt/core.h>

#include <string>
#include <utility>

#include "core/base/error.hpp"

namespace ddf::cuda {

/// One of NVIDIA's libraries, loaded at its first use. Linking it instead would make every start of
/// the program map and relocate it, with or without a GPU. It is never unloaded, since it registers
/// kernels and exit handlers with the driver.
class SharedLibrary {
 public:
  /// `package` is the folder that PyPI's wheel of it has under nvidia/, beside our own package.
  /// Throws an Error if the file is neither on the library path, nor there, nor in the toolkit's
  /// usual place.
  SharedLibrary(std::string title, const std::string& file, const std::string& package)
      : title_(std::move(title)) {
    for (const std::string& path : {file, fmt::format("$ORIGIN/../nvidia/{}/lib/{}", package, file),
                                    "/usr/local/cuda/lib64/" + file}) {
      handle_ = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
      if (handle_ != nullptr) return;
    }
    throw Error(fmt::format("cannot load {} ({}); add the folder of {} to LD_LIBRARY_PATH", title_,
                            dlerror(), file));
  }

  template <class Function>
  void resolve(const char* symbol, Function& function) const {
    function = reinterpret_cast<Function>(dlsym(handle_, symbol));
    if (function == nullptr) throw Error(fmt::format("the installed {} lacks {}", title_, symbol));
  }

 private:
  std::string title_;
  void* handle_ = nullptr;
};

}  // namespace ddf::cuda

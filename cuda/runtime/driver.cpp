#include <dlfcn.h>
#include <link.h>

#include "cuda/runtime/gpu.hpp"

namespace ddf::cuda {

// The library stays loaded, as it would after the runtime's first call.
std::optional<std::filesystem::path> find_driver() {
  void* library = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL);
  link_map* loaded = nullptr;
  if (library == nullptr || dlinfo(library, RTLD_DI_LINKMAP, static_cast<void*>(&loaded)) != 0)
    return std::nullopt;
  return loaded->l_name;
}

}  // namespace ddf::cuda

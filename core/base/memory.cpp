#include "core/base/memory.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "core/base/error.hpp"

namespace ddf {

std::size_t usable_memory_bytes() {
  auto bytes = static_cast<std::size_t>(::sysconf(_SC_PHYS_PAGES)) * ::sysconf(_SC_PAGESIZE);
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (std::size_t limit = 0; std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

void check_memory(double bytes, const char* activity, const char* settings) {
  const auto usable = static_cast<double>(usable_memory_bytes());
  if (bytes <= usable) return;
  throw InputError(fmt::format("{} would take {:.1f} GB of memory, and there are {:.1f}; lower {}",
                               activity, bytes / 1e9, usable / 1e9, settings));
}

}  // namespace ddf

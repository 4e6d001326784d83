#pragma once

#include <cstdlib>
#include <filesystem>

namespace ddf::cuda {

/// Where compiled kernels and passed checks are kept between runs, by the XDG convention. It is
/// empty for a process without a home.
inline std::filesystem::path cache_folder() {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::filesystem::path(value == nullptr ? "" : value);
  };
  if (const auto cache = variable("XDG_CACHE_HOME"); cache.is_absolute()) return cache / "ddf";
  const std::filesystem::path home = variable("HOME");
  return home.is_absolute() ? home / ".cache" / "ddf" : std::filesystem::path();
}

}  // namespace ddf::cuda

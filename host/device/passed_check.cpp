#include "host/device/passed_check.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <link.h>

#include <fstream>
#include <functional>
#include <string>

#include "cuda/runtime/cache_folder.hpp"

namespace ddf {
namespace {

namespace fs = std::filesystem;

/// The program, the library or the Python extension that this code was linked into.
fs::path own_binary() {
  Dl_info symbol{};
  void* found = nullptr;
  dladdr1(reinterpret_cast<void*>(&own_binary), &symbol, &found, RTLD_DL_LINKMAP);
  const fs::path name = found == nullptr ? "" : static_cast<link_map*>(found)->l_name;
  return name.empty() ? "/proc/self/exe" : name;  // The loader leaves the program unnamed.
}

/// Text that changes when the file is replaced.
std::string stamp_of(const fs::path& file) {
  std::error_code ignored;
  return fmt::format("{} {} {}", fs::weakly_canonical(file, ignored).string(),
                     fs::file_size(file, ignored),
                     fs::last_write_time(file, ignored).time_since_epoch().count());
}

}  // namespace

PassedCheck::PassedCheck(const cuda::Gpu& gpu, Precision precision, const fs::path& driver) {
  const fs::path folder = cuda::cache_folder();
  if (folder.empty()) return;
  const std::string subject =
      fmt::format("{}\n{}\n{}\n{}\n{}", cuda::describe(gpu), gpu.uuid, static_cast<int>(precision),
                  stamp_of(driver), stamp_of(own_binary()));
  note_ = folder / fmt::format("gpu-passed-{:016x}", std::hash<std::string>()(subject));
}

bool PassedCheck::is_remembered() const {
  std::error_code ignored;
  return fs::exists(note_, ignored);
}

void PassedCheck::remember() const {
  std::error_code ignored;
  fs::create_directories(note_.parent_path(), ignored);
  const std::ofstream empty(note_);
}

}  // namespace ddf

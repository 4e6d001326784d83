#include "cuda/jit/cache.hpp"

#include <fmt/format.h>
#include <sys/file.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <map>
#include <memory>
#include <sstream>

namespace ddf::cuda {
namespace {

namespace fs = std::filesystem;

/// A kernel takes about 100 kB with its source.
constexpr std::size_t kMostCachedKernels = 2000;

std::string digest_of(const std::string& bytes) {
  return fmt::format("{:016x}", std::hash<std::string>()(bytes));
}

std::string contents_of(const fs::path& file) {
  std::ostringstream bytes;
  bytes << std::ifstream(file, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

void drop_oldest_kernels(const fs::path& folder) {
  std::error_code ignored;
  std::multimap<fs::file_time_type, fs::path> images;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    if (entry.path().extension() == ".cubin") images.emplace(entry.last_write_time(ignored), entry);
  }
  for (; images.size() > kMostCachedKernels; images.erase(images.begin())) {
    fs::remove(images.begin()->second, ignored);
    fs::remove(images.begin()->second.replace_extension(".cu"), ignored);
  }
}

}  // namespace

std::vector<std::string> options_for(const Compiler& compiler, int architecture) {
  const std::vector<int>& known = compiler.architectures;
  const auto later = std::ranges::upper_bound(known, architecture);
  const int nearest = later == known.begin() ? architecture : *std::prev(later);
  return {
      fmt::format("--gpu-architecture={}_{}", nearest == architecture ? "sm" : "compute", nearest),
      "--std=c++20", "--device-as-default-execution-space", "--generate-line-info",
      "--disable-warnings"};
}

// An image's file ends with a digest of the image and of all that it was made from. A file that a
// crash has cut short, or that belongs to another source of the same hash, then counts as absent.
std::string cached_image(const Compiler& compiler, const std::string& source, int architecture,
                         const fs::path& folder) {
  Compilation job{source, "model.cu", options_for(compiler, architecture)};
  if (folder.empty()) return compiler.compile(job).image;
  const std::string key =
      fmt::format("{}\n{}\n{}", compiler.version, fmt::join(job.options, " "), source);
  const std::string name = digest_of(key);
  const fs::path file = folder / (name + ".cubin");

  std::error_code ignored;
  fs::create_directories(folder, ignored);
  // The lock ends when the file is closed, even if the process is killed.
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> lock(std::fopen(file.c_str(), "ae"),
                                                             std::fclose);
  if (lock) flock(fileno(lock.get()), LOCK_EX);

  const std::string stored = contents_of(file);
  std::string image = stored.substr(0, stored.size() - std::min(stored.size(), name.size()));
  if (stored.ends_with(digest_of(key + image))) return image;

  job.file = folder / (name + ".cu");
  std::ofstream(job.file) << source;
  image = compiler.compile(job).image;
  std::ofstream(file, std::ios::binary) << image << digest_of(key + image);
  drop_oldest_kernels(folder);
  return image;
}

}  // namespace ddf::cuda

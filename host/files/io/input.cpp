#include "host/files/io/input.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <array>

#include "core/base/error.hpp"
#include "host/files/io/descriptor.hpp"
#include "host/files/text/encoding.hpp"

namespace ddf {
namespace {

[[noreturn]] void cannot_read(const std::filesystem::path& path, const std::string& cause) {
  throw InputError(fmt::format("cannot read {}: {}", input_name(path), cause));
}

void check_size(const std::filesystem::path& path, std::size_t bytes, std::size_t most) {
  if (bytes <= most) return;
  const bool large = most >> 30 > 0;
  cannot_read(path, fmt::format("it is larger than the limit of {} {}", most >> (large ? 30 : 20),
                                large ? "GiB" : "MiB"));
}

}  // namespace

std::string input_name(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : path.string();
}

std::string read_bytes(const std::filesystem::path& path, std::size_t most) {
  if (path.empty()) throw InputError("the name of an input file is empty");
  const Descriptor file(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status{};
  if (!file.is_open() || ::fstat(file.get(), &status) != 0) cannot_read(path, system_cause());
  if (S_ISDIR(status.st_mode)) cannot_read(path, "it is a folder");
  check_size(path, status.st_size, most);

  std::string bytes;
  bytes.reserve(status.st_size);
  std::array<char, 1 << 16> block;
  while (const ssize_t count = ::read(file.get(), block.data(), block.size())) {
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) cannot_read(path, system_cause());
    check_size(path, bytes.size() + count, most);
    bytes.append(block.data(), count);
  }
  return bytes;
}

std::string read_text(const std::filesystem::path& path, std::size_t most) {
  return decode_text(read_bytes(path, most), input_name(path));
}

}  // namespace ddf

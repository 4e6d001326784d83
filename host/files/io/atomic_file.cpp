#include "host/files/io/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <charconv>
#include <csignal>
#include <cstdio>
#include <random>

#include "core/base/error.hpp"

namespace ddf {
namespace {

namespace fs = std::filesystem;
using Destination = AtomicFile::Destination;

constexpr std::size_t kWriteBackBytes = std::size_t{2} << 20;
constexpr int kMaxLinks = 40;
constexpr const char* kOwnDescriptors = "/proc/self/fd";

bool is_standard_output(const fs::path& path) { return path.empty() || path == "-"; }

std::string cannot_write(const fs::path& path, const std::string& cause) {
  return fmt::format("cannot write {}: {}",
                     is_standard_output(path) ? "to standard output" : path.string(), cause);
}

fs::path folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

std::optional<int> descriptor_named_by(const fs::path& link) {
  std::error_code ignored;
  if (!fs::equivalent(folder_of(link), kOwnDescriptors, ignored)) return std::nullopt;
  const std::string name = link.filename().string();
  int number = -1;
  std::from_chars(name.data(), name.data() + name.size(), number);
  return number;
}

Destination follow_links(const fs::path& path) {
  if (is_standard_output(path)) return {.descriptor = STDOUT_FILENO};
  fs::path target = path;
  for (int links = 0; links < kMaxLinks; ++links) {
    std::error_code ignored;  // Opening the file reports the same fault.
    const fs::file_status status = fs::symlink_status(target, ignored);
    if (!fs::is_symlink(status)) return {target, status};
    if (const auto descriptor = descriptor_named_by(target)) return {.descriptor = descriptor};
    target = folder_of(target) / fs::read_symlink(target, ignored);
  }
  throw InputError(cannot_write(path, system_cause(ELOOP)));
}

Destination writable_destination(const fs::path& path) {
  Destination destination = follow_links(path);
  if (destination.descriptor) return destination;
  if (fs::is_directory(destination.status)) throw InputError(cannot_write(path, "it is a folder"));
  // A rename would replace a write-protected file without asking.
  if (::access(destination.path.c_str(), W_OK) != 0 && errno != ENOENT) {
    throw InputError(cannot_write(path, system_cause()));
  }
  const fs::path folder = folder_of(destination.path);
  if (std::error_code ignored; !fs::exists(folder, ignored)) {
    throw InputError(cannot_write(path, fmt::format("there is no folder {}", folder.string())));
  }
  return destination;
}

Descriptor open_stream(const Destination& stream) {
  if (!stream.descriptor) return Descriptor(::open(stream.path.c_str(), O_WRONLY | O_CLOEXEC));
  std::fflush(stdout);  // What was printed before comes first.
  return Descriptor(::fcntl(*stream.descriptor, F_DUPFD_CLOEXEC, 0));
}

fs::path temporary_beside(const fs::path& target) {
  std::random_device random;
  return folder_of(target) / fmt::format(".ddf-{:08x}{:08x}.tmp", random(), random());
}

/// While it lives, a write to a closed pipe fails instead of killing the process.
class PipeSignalBlock {
 public:
  PipeSignalBlock() {
    sigemptyset(&pipe_);
    sigaddset(&pipe_, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_, &previous_);
  }
  PipeSignalBlock(const PipeSignalBlock&) = delete;
  PipeSignalBlock& operator=(const PipeSignalBlock&) = delete;
  ~PipeSignalBlock() {
    const timespec no_wait{};
    sigtimedwait(&pipe_, nullptr, &no_wait);
    pthread_sigmask(SIG_SETMASK, &previous_, nullptr);
  }

 private:
  sigset_t pipe_{};
  sigset_t previous_{};
};

}  // namespace

AtomicFile::AtomicFile(const fs::path& path)
    : path_(path), destination_(writable_destination(path)) {
  file_ = destination_.is_stream() ? open_stream(destination_) : open_temporary();
  if (!file_.is_open()) throw InputError(cannot_write(path_, system_cause()));
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

// Where the system allows it the file has no name yet, so even a killed process leaves nothing.
Descriptor AtomicFile::open_temporary() {
  const mode_t mode = fs::exists(destination_.status) ? 0600 : 0666;
  if (::access(kOwnDescriptors, X_OK) == 0) {
    const fs::path folder = folder_of(destination_.path);
    Descriptor unnamed(::open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode));
    if (unnamed.is_open()) return unnamed;
  }
  temporary_ = temporary_beside(destination_.path);
  return Descriptor(::open(temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode));
}

void AtomicFile::flush() {
  send(buffer_);
  buffer_.clear();
}

void AtomicFile::commit() {
  flush();
  const Descriptor file = std::move(file_);
  if (destination_.is_stream()) return;
  // Some file systems have no permissions to keep, which is no reason to lose the result.
  if (fs::exists(destination_.status))
    ::fchmod(file.get(), static_cast<mode_t>(destination_.status.permissions()));
  check(::fsync(file.get()));
  if (temporary_.empty()) {
    temporary_ = temporary_beside(destination_.path);
    const std::string unnamed = fmt::format("{}/{}", kOwnDescriptors, file.get());
    check(::linkat(AT_FDCWD, unnamed.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW));
  }
  check(::rename(temporary_.c_str(), destination_.path.c_str()));
  temporary_.clear();
}

void AtomicFile::send(std::string_view bytes) {
  const PipeSignalBlock block;
  unsynced_ += bytes.size();
  while (!bytes.empty()) {
    const ssize_t written = ::write(file_.get(), bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    check(written);
    bytes.remove_prefix(written);
  }
  if (unsynced_ < kWriteBackBytes || destination_.is_stream()) return;
  // The disk then works while we format, and the commit has little left to wait for. A failure
  // here shows again there.
  ::sync_file_range(file_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
  unsynced_ = 0;
}

void AtomicFile::check(ssize_t result) const {
  if (result < 0) throw Error(cannot_write(path_, system_cause()));
}

void write_file(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

void check_writable(const fs::path& path) {
  // Opening and closing a named pipe would end its reader's input.
  if (writable_destination(path).is_stream()) return;
  const AtomicFile trial(path);
}

}  // namespace ddf

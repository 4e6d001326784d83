// Writes files so that a failure or a kill never leaves half of one.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "host/files/io/descriptor.hpp"

namespace ddf {

/// An output that appears whole or not at all: until commit, an existing file stays as it was.
/// An empty path or "-" is standard output. Pipes and devices are written to directly.
class AtomicFile {
 public:
  /// Where the bytes for a path go, once its symbolic links are followed.
  struct Destination {
    std::filesystem::path path;
    std::filesystem::file_status status;
    /// Set for /dev/stdout and its like. The shell may have opened a file there to append to it,
    /// so that file must be neither replaced nor opened again.
    std::optional<int> descriptor;

    bool is_stream() const { return descriptor || std::filesystem::is_other(status); }
  };

  /// Throws an InputError that names the cause if the path cannot be written.
  explicit AtomicFile(const std::filesystem::path& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes) {
    constexpr std::size_t kBufferBytes = 1 << 16;
    if (buffer_.size() + bytes.size() <= kBufferBytes) {
      buffer_ += bytes;
      return;
    }
    flush();
    send(bytes);
  }
  /// Passes on what has been written, for the reader of a pipe. A file still appears only whole.
  void flush();
  void commit();

 private:
  Descriptor open_temporary();
  void send(std::string_view bytes);
  void check(ssize_t result) const;

  std::filesystem::path path_;
  Destination destination_;
  std::filesystem::path temporary_;  ///< Empty unless a temporary file with a name exists.
  Descriptor file_;
  std::string buffer_;
  std::size_t unsynced_ = 0;  ///< The bytes sent since the disk was last told to write.
};

void write_file(const std::filesystem::path& path, std::string_view bytes);

/// Fails as AtomicFile would, before long work whose result could not be kept.
void check_writable(const std::filesystem::path& path);

}  // namespace ddf

#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace ddf {

/// An output that appears whole or not at all: until commit, an existing file stays as it was.
/// An empty path or "-" is standard output.
class AtomicFile {
 public:
  /// Throws an InputError that names the cause if the path cannot be written.
  explicit AtomicFile(const std::filesystem::path& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  /// Passes on what has been written, for the reader of a pipe. A file still appears only whole.
  void flush();
  void commit();

 private:
  class Sink;
  std::unique_ptr<Sink> sink_;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);

/// Where an earlier result is kept when a new one replaces it.
inline std::filesystem::path old_name(std::filesystem::path path) { return path += ".old"; }

/// Fails as AtomicFile would, before long work whose result could not be kept.
void check_writable(const std::filesystem::path& path);

}  // namespace ddf

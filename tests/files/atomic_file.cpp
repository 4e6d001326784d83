#include "host/files/io/atomic_file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>

#include "host/files/io/descriptor.hpp"
#include "host/files/io/input.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

namespace fs = std::filesystem;

std::string path_of(const Descriptor& file) { return "/dev/fd/" + std::to_string(file.get()); }

/// Makes writes fail beyond a size, as a full disk does.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &previous_);
    const rlimit limit{bytes, previous_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() {
    setrlimit(RLIMIT_FSIZE, &previous_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit previous_{};
};

TEST_CASE("a file changes only at the commit") {
  const Scratch scratch;
  const fs::path path = scratch.put("old");
  const std::string large(200'000, 'x');
  AtomicFile(path).write(large);
  CHECK(contents(path) == "old");
  CHECK(scratch.entries() == 1);

  AtomicFile file(path);
  file.write("a");
  file.write(large);
  file.write("b");
  CHECK(contents(path) == "old");
  file.commit();
  CHECK(contents(path) == "a" + large + "b");
  CHECK(scratch.entries() == 1);
}

TEST_CASE("links are followed and permissions kept") {
  const Scratch scratch;
  fs::permissions(scratch.put("old", "target"), fs::perms(0640));
  fs::create_symlink("target", scratch / "link");
  write_file(scratch / "link", "new");
  CHECK(fs::is_symlink(scratch / "link"));
  CHECK(contents(scratch / "target") == "new");
  CHECK(fs::status(scratch / "target").permissions() == fs::perms(0640));

  fs::create_symlink("absent", scratch / "dangling");
  write_file(scratch / "dangling", "made");
  CHECK(contents(scratch / "absent") == "made");
}

TEST_CASE("a path that cannot be written is refused with its cause") {
  const Scratch scratch;
  fs::create_symlink("loop", scratch / "loop");
  check_refusal([&] { check_writable(scratch / "absent/out"); }, "there is no folder");
  check_refusal([&] { check_writable(scratch / "."); }, "it is a folder");
  check_refusal([&] { check_writable(scratch / "loop"); }, "symbolic links");
  check_refusal([&] { check_writable(scratch.put("") / "out"); }, "Not a directory");
  check_writable(scratch / "fine");
  CHECK(scratch.entries() == 2);
}

TEST_CASE("a write that fails leaves the old file and no other") {
  const Scratch scratch;
  const fs::path path = scratch.put("old");
  const auto overflow = [&] {
    const FileSizeLimit limit(100);
    write_file(path, std::string(1000, 'x'));
  };
  check_refusal<Error>(overflow, "File too large");
  CHECK(contents(path) == "old");
  CHECK(scratch.entries() == 1);
}

TEST_CASE("a named pipe is written to, not replaced") {
  const Scratch scratch;
  const fs::path path = scratch / "pipe";
  REQUIRE(::mkfifo(path.c_str(), 0600) == 0);
  check_writable(path);  // Would wait for a reader if it opened the pipe.
  const Descriptor reader(::open(path.c_str(), O_RDONLY | O_NONBLOCK));
  write_file(path, "abc");
  std::string received(3, ' ');
  CHECK(::read(reader.get(), received.data(), 3) == 3);
  CHECK(received == "abc");
  CHECK(fs::is_fifo(path));
}

TEST_CASE("a closed pipe is an error, not a signal") {
  int ends[2];
  REQUIRE(::pipe(ends) == 0);
  ::close(ends[0]);
  const Descriptor writer(ends[1]);
  check_refusal<Error>([&] { write_file(path_of(writer), "abc"); }, "Broken pipe");
}

TEST_CASE("a descriptor that appends keeps what its file held") {
  const Scratch scratch;
  const fs::path path = scratch.put("old ");
  const Descriptor log(::open(path.c_str(), O_WRONLY | O_APPEND));
  write_file(path_of(log), "new");
  CHECK(contents(path) == "old new");
}

TEST_CASE("a dash reads standard input") {
  const Scratch scratch;
  const Descriptor saved(::dup(STDIN_FILENO));
  const Descriptor file(::open(scratch.put("piped").c_str(), O_RDONLY));
  ::dup2(file.get(), STDIN_FILENO);
  const std::string bytes = read_bytes("-");
  ::dup2(saved.get(), STDIN_FILENO);
  CHECK(bytes == "piped");
}

TEST_CASE("an input that cannot be read is refused with its cause") {
  const Scratch scratch;
  check_refusal([&] { read_bytes(scratch / "absent"); }, "absent: No such file");
  check_refusal([&] { read_bytes(scratch / "."); }, "it is a folder");
  const fs::path sparse = scratch.put("");
  fs::resize_file(sparse, kMaxInputBytes + 1);
  check_refusal([&] { read_bytes(sparse); }, "limit of 1 GiB");
}

}  // namespace
}  // namespace ddf::test

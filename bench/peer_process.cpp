#include "bench/peer_process.hpp"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <cstdlib>
#include <fstream>

#include "core/base/error.hpp"

namespace ddf::bench {
namespace {

/// With `talk` as its standard input and output.
pid_t spawn(std::vector<std::string> words, const std::filesystem::path& folder, int talk) {
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, talk, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, talk, STDOUT_FILENO);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  pid_t id = 0;
  const int failure = posix_spawnp(&id, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) throw Error(fmt::format("cannot run {}: {}", words[0], system_cause(failure)));
  return id;
}

}  // namespace

int allowed_cores() {
  cpu_set_t allowed{};
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
    throw Error("cannot count the cores: " + system_cause());
  return CPU_COUNT(&allowed);
}

OneCore::OneCore() {
  cpu_set_t one{};
  CPU_SET(sched_getcpu(), &one);
  if (sched_getaffinity(0, sizeof allowed_, &allowed_) != 0 ||
      sched_setaffinity(0, sizeof one, &one) != 0)
    throw Error("cannot keep to one core: " + system_cause());
}

OneCore::~OneCore() { sched_setaffinity(0, sizeof allowed_, &allowed_); }

Exchange::Exchange() {
  std::string name = std::filesystem::temp_directory_path() / "ddf-bench-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    throw Error(fmt::format("cannot make {}: {}", name, system_cause()));
  folder_ = name;
}

Exchange::~Exchange() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Exchange::send(const std::string& name, std::span<const double> values) const {
  std::ofstream file(folder_ / (name + ".f64"), std::ios::binary);
  file.write(reinterpret_cast<const char*>(values.data()), std::ssize(std::as_bytes(values)));
  if (!file.flush()) throw Error("cannot write the peer's " + name);
}

std::vector<double> Exchange::receive(const std::string& name) const {
  const std::filesystem::path path = folder_ / (name + ".f64");
  std::vector<double> values(std::filesystem::file_size(path) / sizeof(double));
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(values.data()),
                 std::ssize(std::as_bytes(std::span(values)))))
    throw Error("cannot read the peer's " + name);
  return values;
}

PeerProcess::Child::~Child() {
  if (id != 0) waitpid(id, nullptr, 0);
}

PeerProcess::PeerProcess(const std::string& python, std::vector<std::string> command,
                         const Exchange& exchange)
    : script_(command.front()) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw Error("cannot talk to a peer: " + system_cause());
  socket_ = Descriptor(ends[0]);
  command.front() = DDF_SOURCE "/bench/peer/" + script_;
  // The peer starts in another folder, and is to leave no bytecode among the sources.
  const bool is_path = python.find('/') != std::string::npos;
  command.insert(command.begin(),
                 {is_path ? std::filesystem::absolute(python).string() : python, "-B"});
  child_.id = spawn(command, exchange.folder(), Descriptor(ends[1]).get());
  for (std::string line = read_line(); line != "ready"; line = read_line())
    fmt::print(stderr, "{}: {}\n", script_, line);
}

double PeerProcess::time_once() const {
  if (::send(socket_.get(), "\n", 1, MSG_NOSIGNAL) != 1) throw Error(script_ + " has ended");
  return std::stod(read_line());
}

std::string PeerProcess::read_line() const {
  std::string line;
  for (char letter = 0; ::read(socket_.get(), &letter, 1) == 1; line += letter) {
    if (letter == '\n') return line;
  }
  throw Error(script_ + " ended without an answer");
}

}  // namespace ddf::bench

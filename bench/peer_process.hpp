// A peer that is written in Python. peer/serving.py is its half of the talk.
#pragma once

#include <sched.h>

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "bench/timing.hpp"
#include "host/files/io/descriptor.hpp"

namespace ddf::bench {

/// How many this thread may use.
int allowed_cores();

/// Holds this thread to one core, and with it the threads and processes that it starts.
class OneCore {
 public:
  OneCore();
  OneCore(const OneCore&) = delete;
  OneCore& operator=(const OneCore&) = delete;
  ~OneCore();

 private:
  cpu_set_t allowed_{};
};

/// A temporary folder, through which arrays pass to a peer and back.
class Exchange {
 public:
  Exchange();
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange();

  const std::filesystem::path& folder() const { return folder_; }
  void send(const std::string& name, std::span<const double> values) const;
  std::vector<double> receive(const std::string& name) const;

 private:
  std::filesystem::path folder_;
};

/// It stays alive between rounds, so that it compiles once.
class PeerProcess {
 public:
  /// `command` is a script in peer/ with its arguments. This returns once the peer has left its
  /// answers in the exchange.
  PeerProcess(const std::string& python, std::vector<std::string> command,
              const Exchange& exchange);

  /// The process must outlive it.
  Trial trial() const {
    return [this] { return time_once(); };
  }

 private:
  /// Waits for the process, which ends when its input does.
  struct Child {
    pid_t id = 0;

    Child() = default;
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child();
  };

  double time_once() const;
  std::string read_line() const;

  std::string script_;
  Child child_;
  Descriptor socket_;  ///< After the child, so that it closes first.
};

}  // namespace ddf::bench

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/peer_process.hpp"
#include "bench/session.hpp"
#include "core/sequence.hpp"

namespace ddf::bench {

enum class Cores { kOne, kAll };

/// One case against a package in Python. While it lives, both sides are held to the same cores.
class Contest {
 public:
  Contest(Session& session, std::string name, Cores cores);

  const std::string& name() const { return name_; }
  const Exchange& exchange() const { return exchange_; }
  /// The CPU, which the peers use even beside a GPU.
  const Device& device() const { return device_; }

  /// Returns once the peer's answers are in the exchange.
  void start_peer(const std::vector<std::string>& command);
  /// Returns our timing and the peer's.
  std::vector<Timing> time(const Job& job, const std::string& peer);

 private:
  Session& session_;
  std::string name_;
  std::optional<OneCore> pinned_;
  Device device_;
  Exchange exchange_;
  std::optional<PeerProcess> peer_;
};

/// Runs `contest` under this name if the session wants it.
void hold_contest(Session& session, const std::string& name, Cores cores,
                  const std::function<void(Contest&)>& contest);

/// One field of all the sequences, in order.
std::vector<double> joined(const std::vector<Sequence>& sequences,
                           std::vector<double> Sequence::* field);

}  // namespace ddf::bench

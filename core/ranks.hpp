// Communication among the processes of an MPI job, which are called ranks. Rank 0 is the leader.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/base/portable.hpp"

namespace ddf {

/// One rank's consecutive part of some items.
struct Share {
  Index first = 0;
  Index count = 0;

  bool holds(Index item) const { return item >= first && item < first + count; }
};

/// The processes that share a job; this base class is a process on its own. Every rank must make
/// the calls that communicate, in the same order and from its main thread.
class Ranks {
 public:
  /// A process's number, and how many processes there are.
  struct Place {
    int rank = 0;
    int count = 1;
  };

  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  virtual Place in_job() const { return {}; }
  virtual Place on_machine() const { return {}; }

  /// Replaces the values by their sums over all ranks.
  virtual void sum(std::span<float> /*values*/) const {}
  /// Gives every rank the leader's bytes.
  virtual void broadcast(std::string& /*bytes*/) const {}
  /// Gives the leader the bytes of the others, in their order, and the others nothing.
  virtual std::vector<std::string> gather(const std::string& /*bytes*/) const { return {}; }

  int count() const { return in_job().count; }
  /// Only the leader writes files and prints messages.
  bool leads() const { return in_job().rank == 0; }
  /// This rank's part of the items. Parts are in the order of the ranks, and differ by one at most.
  Share share(Index items) const;
  /// Runs `work` on the leader. Every rank returns its result, or throws its error.
  std::string from_leader(const std::function<std::string()>& work) const;
  /// As from_leader, for work that has no result.
  void on_leader(const std::function<void()>& work) const {
    from_leader([&] { return work(), std::string(); });
  }
};

/// A process on its own.
const Ranks& alone();

}  // namespace ddf

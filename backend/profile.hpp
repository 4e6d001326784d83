// Time, arithmetic and memory traffic by operation, on any back end.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "backend/backend.hpp"
#include "backend/cost.hpp"

namespace ddf {

/// Totals that back ends in several threads may add to at once.
class Profile {
 public:
  struct Tally {
    std::int64_t calls = 0;
    double seconds = 0;
    Cost cost;
  };

  void add(const Operation& operation, double seconds, double skipped_flops = 0);

  /// The totals under each operation's name.
  std::map<std::string_view, Tally> tallies() const;

  /// A line for each operation that ran, the slowest first. Times are summed over back ends, so
  /// with several worker threads they can exceed the wall time.
  std::string table() const;

 private:
  mutable std::mutex mutex_;
  std::map<std::string_view, Tally> tallies_;
};

/// A back end that times each operation of `inner`. It waits for every one, and replays a recording
/// an operation at a time, so a GPU runs slower under it. The profile must outlive it.
std::unique_ptr<Backend> profiled(std::unique_ptr<Backend> inner, Profile& profile);

}  // namespace ddf

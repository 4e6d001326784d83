// Gathers the accesses of a warp's lanes into requests, and judges each as the hardware would.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "tests/emulator/control.hpp"

namespace ddf::emulator {

struct Access {
  std::uintptr_t address;
  std::size_t bytes;
  bool shared;
};

/// Lanes run one after another here, so a request is put together afterwards: from each lane's n-th
/// access at one place in the code, reached through the same calls, between two meetings of the
/// warp.
class TrafficMeter {
 public:
  /// A thread is known by its rank in the block.
  void enter(std::size_t thread, std::uintptr_t caller);
  void leave(std::size_t thread) { paths_[thread].pop_back(); }
  void note(std::size_t thread, std::uintptr_t place, const Access& access);
  /// Judges all requests since the last call, which came from one warp of that kernel.
  void close_requests(const std::string& kernel);

  const std::map<std::string, Traffic>& totals() const { return totals_; }

 private:
  /// By lane.
  using Request = std::map<unsigned, Access>;

  std::uint64_t site(std::size_t thread, std::uintptr_t place);

  std::map<std::size_t, std::vector<std::uint64_t>> paths_;  ///< Hashes of each thread's calls.
  std::map<std::pair<std::uint64_t, unsigned>, std::size_t> visits_;   ///< By site and lane.
  std::map<std::pair<std::uint64_t, std::size_t>, Request> requests_;  ///< By site and visit.
  std::map<std::string, Traffic> totals_;
};

}  // namespace ddf::emulator

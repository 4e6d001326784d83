// Batches the small operations of many filters, so that a GPU runs them in few launches.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "backend/buffer.hpp"

namespace ddf {

/// Lets code that is written for one sequence run for many at once. Each member gets a back end
/// that only notes its operations. When one of them first needs a result, the lists of all go to
/// the real back end together, with one upload of their staged inputs and one download of their
/// staged results. Any other transfer is still right, but cuts the lists short.
class Lockstep {
 public:
  /// `staged_bytes` is a member's room for a row's inputs, and again for its results.
  Lockstep(Backend& backend, std::size_t staged_bytes);
  Lockstep(const Lockstep&) = delete;
  Lockstep& operator=(const Lockstep&) = delete;
  ~Lockstep();

  /// The back end of one more sequence. It lives as long as the Lockstep.
  Backend& add_member();
  /// Runs what is still listed, and frees the staged inputs and results for the next row.
  void next_row();

 private:
  class Member;

  /// Memory of the back end, and the host's copy of the part in use.
  struct Stage {
    Buffer<std::byte> memory;
    std::vector<std::byte> copy;

    /// Returns null if the stage is full.
    std::byte* take(std::size_t bytes);
    std::ptrdiff_t offset_of(const void* address) const;
    bool holds(const void* address) const;
  };

  void send();
  void fetch_results();
  void release_retired() noexcept;

  Backend& backend_;
  std::size_t staged_bytes_;
  std::vector<std::unique_ptr<Member>> members_;
  std::vector<Operations> lists_;
  std::vector<void*> retired_;  ///< Memory that a member released while its list may use it.
  Stage inputs_, results_;
  Index inputs_sent_ = 0;
  bool results_fetched_ = false;
};

}  // namespace ddf

#pragma once

#include <array>
#include <set>
#include <string>
#include <vector>
#include "core/filter.hpp"
#include "core/packet.hpp"

namespace ddf {

/// Keeps the first few warnings of each kind, in the order of the sequences and then of their rows,
/// and counts the rest. So the result does not depend on how the sequences were batched.
class Warnings {
 public:
  /// `where` names the sequence and the time.
  void add(Index sequence, const std::string& where, const Warning& warning);
  void merge(const Warnings& later);
  std::vector<std::string> lines() const;
  void write(PacketWriter& packet) const;
  /// Merges what a later rank wrote.
  void read(PacketReader& packet);

 private:
  struct Kind {
    std::vector<Index> sequences;
    std::vector<std::string> texts;
    Index more = 0;

    void add(Index sequence, std::string text);
  };

  std::set<std::string> general_;
  std::array<Kind, 2> kinds_;  ///< By Warning::outlier.
};

}  // namespace ddf

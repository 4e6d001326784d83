// Collects the warnings of filters over many sequences and rows.
#pragma once

#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// Keeps the first few warnings of each kind, in the order of the sequences and then of their rows,
/// and counts the rest. So the result does not depend on how the sequences were batched.
class Warnings {
 public:
  /// `where` names the sequence and the time.
  void add(Index sequence, const std::string& where, const Warning& warning);
  void merge(const Warnings& later);
  std::vector<std::string> lines() const;

  static auto fields(auto& self) { return std::tie(self.general_, self.outliers_, self.others_); }

 private:
  struct Kind {
    std::vector<Index> sequences;
    std::vector<std::string> texts;
    Index more = 0;  ///< How many were not kept.

    void add(Index sequence, std::string text);
    void merge(const Kind& later);
    static auto fields(auto& self) { return std::tie(self.sequences, self.texts, self.more); }
  };

  std::set<std::string> general_;
  Kind outliers_, others_;
};

}  // namespace ddf

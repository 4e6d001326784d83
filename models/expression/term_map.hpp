// A map from the terms of a graph, for passes that visit only a part of a large one.
#pragma once

#include <array>
#include <memory>
#include <vector>
#include "models/expression/graph.hpp"

namespace ddf {

/// A value for each term, which begins as Value{} and never moves. Terms that are used together
/// have near numbers, so pages keep them in the cache where a hash would scatter them.
template <class Value>
class TermMap {
 public:
  Value& operator[](Term term) {
    const std::size_t page = term / kPageSize;
    if (page >= pages_.size()) pages_.resize(page + 1);
    if (!pages_[page]) pages_[page] = std::make_unique<Page>();
    return (*pages_[page])[term % kPageSize];
  }

 private:
  static constexpr int kPageSize = 256;
  using Page = std::array<Value, kPageSize>;

  std::vector<std::unique_ptr<Page>> pages_;
};

}  // namespace ddf

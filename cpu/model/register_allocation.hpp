// Results that are read soon wait in spare registers, since a store costs more than an action.
#pragma once

#include <span>
#include <vector>

#include "cpu/model/chained_code.hpp"

namespace ddf::cpu {

/// Sets of registers, each as wide as the accumulator.
constexpr int kSpareSets = 2;

/// For each of a link's rows, the set that stands in for it, or Link::kNone if it is in memory.
struct Homes {
  int load = Link::kNone, store = Link::kNone;
  int p = Link::kNone, q = Link::kNone;
};

std::vector<Homes> find_homes(std::span<const Link> links);

}  // namespace ddf::cpu

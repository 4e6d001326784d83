// Which states a problem ties together, and an order in which tied states lie close to each other.
// Model files store neither, so these rules are part of their format.
#pragma once

#include <functional>
#include <set>
#include <vector>

#include "models/problem.hpp"

namespace ddf {

/// For each state, the others that it meets in the drift, the noise, a sensor or the prior.
using Links = std::vector<std::set<int>>;

Links links_of(const Problem& problem);
bool any_link(const Links& links);

/// Calls `visit` with the states one link from `start`, then two, until it returns false.
void spread_from(const Links& links, int start,
                 const std::function<bool(const std::vector<int>&)>& visit);

/// The states in the user's order, or in Cuthill and McKee's if that keeps links far shorter.
std::vector<int> local_order(const Links& links);
/// The inverse permutation: where each state stands in the order.
std::vector<int> positions_in(const std::vector<int>& order);
/// For each state, how many places back in the order its furthest link reaches.
std::vector<int> link_lengths(const Links& links, const std::vector<int>& order);

}  // namespace ddf

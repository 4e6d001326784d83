// The search for all maxima that matter. It starts with a few local searches, and widens if there
// are signs of several maxima.
#pragma once

#include "optim/variable.hpp"

namespace ddf::optim {

/// The reasons why a global search may have missed the highest maximum.
struct SearchDoubts {
  bool is_unfinished = false;    ///< It was still finding new maxima when it had to stop.
  std::optional<Index> crowded;  ///< This variable's range has more maxima than it can resolve.
};

struct LocalMaxima {
  /// Valleys separate them. The highest comes first, and of equal ones that nearest to the start.
  /// There are none if every start was rejected.
  std::vector<Evaluation> maxima;
  SearchDoubts doubts;
};

/// The objective is in the variables' coordinates. A posterior needs its lower modes too, so its
/// search is always wide.
LocalMaxima global_search(const Objective& objective, std::span<const Variable> variables,
                          int starts, bool is_posterior);

}  // namespace ddf::optim

// Which states the formulas of a model tie to which sensors. An ensemble cannot tell that from its
// members, whose chance correlations tie everything to everything.
#pragma once

#include <span>
#include <vector>

#include "models/problem.hpp"

namespace ddf {

/// A run of consecutive states.
struct StateRun {
  int first = 0, count = 0;
};

class Couplings {
 public:
  explicit Couplings(const Problem& problem);
  /// Takes all of so many states to be coupled, as the textbook filters do.
  explicit Couplings(int states) : of_states_(states), count_(1) {}

  bool are_coupled(int first, int second) const { return of_states_[first] == of_states_[second]; }

  /// The states in groups that share no formula, no noise and no prior correlation, and so stay
  /// independent of each other whatever is observed.
  std::vector<std::vector<int>> groups() const;
  /// The states that are independent of all of these sensors.
  std::vector<StateRun> independent_of(std::span<const int> sensors) const;
  /// The states that no sensor reads, and that drive no state which one reads.
  const std::vector<StateRun>& passive() const { return passive_; }

 private:
  // The number of the group that each state and each sensor belongs to.
  std::vector<int> of_states_, of_sensors_;
  int count_ = 0;
  std::vector<StateRun> passive_;
};

}  // namespace ddf

// Contenders take turns, so that a change in the machine's speed falls on all alike.
#pragma once

#include <functional>
#include <vector>

namespace ddf::bench {

/// Does the work, and gives the seconds that one unit of it took.
using Trial = std::function<double()>;

/// Warms `work` up, and repeats it often enough for the clock. `wait` lets the device finish.
Trial trial_of(std::function<void()> work, std::function<void()> wait);

struct Timing {
  double median = 0;
  double spread = 0;  ///< The range over the median.
};

std::vector<Timing> alternate(const std::vector<Trial>& trials);

}  // namespace ddf::bench

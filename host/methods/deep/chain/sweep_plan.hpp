// What a particle filter does at each site of a chain, worked out once.
#pragma once

#include "host/methods/deep/chain/graph.hpp"
#include "models/compiler/sensor_factors.hpp"

namespace ddf {

/// The particles are rows of one array. It starts with the paths, a row for each state.
///
/// As long as there is a factor to weigh, sites are drawn into a second such block, which is never
/// resampled. Two windows take turns to hold the resampled states that later sites still read,
/// starting with the next site's predecessors. After the last factor the ancestors are traced into
/// the paths, and the other sites are drawn straight into them.
struct SweepPlan {
  /// Consecutive entries of `tables`, which name rows of the particles.
  struct Rows {
    Index first = 0, count = 0;
  };
  /// A factor that is weighed once the last of its states is drawn.
  struct Weighing {
    int factor = 0;
    Rows states;
  };
  struct Step {
    int site = 0;
    Rows window;  ///< The rows from which its window is gathered.
    /// Linear Gaussian sensors of this site, which the draw itself takes in.
    std::vector<int> lines;
    std::vector<Weighing> weighings;
  };

  SweepPlan(const Problem& problem, const ChainGraph& graph);

  int sites() const { return static_cast<int>(steps.size()); }
  Index drawn_row(int step) const { return steps[step].site + (step < weighed ? sites() : 0); }
  Index window_row(int step) const { return Index{2} * sites() + step % 2 * window_rows; }
  Index rows() const { return window_row(1) + window_rows; }

  std::vector<SensorFactor> factors;
  std::vector<Step> steps;
  int weighed = 0;  ///< How many steps there are up to the last factor.
  std::vector<std::int32_t> tables;
  Index window_rows = 0;

 private:
  /// Returns the last step that weighs each site.
  std::vector<int> place_factors();
};

}  // namespace ddf

// How the grid filter's density crosses a gap: in one step where its law is known, and else in
// steps that are short enough to be nearly Gaussian.
#pragma once

#include <map>
#include <memory>
#include <utility>

#include "baselines/grid/step_laws.hpp"
#include "models/stepping/exact_transition.hpp"

namespace ddf {

class GridMotion {
 public:
  using Density = std::shared_ptr<const GridDensity>;

  /// The time from one row to the next, and how it was or is to be crossed.
  struct Gap {
    Density before;
    double from = 0, to = 0;
    double first_step = HUGE_VAL;  ///< No longer step than this is tried first.
    double longest_step = HUGE_VAL;
    bool is_careful = false;  ///< The tails are followed closely.
    double log_kept = 0;      ///< The sum of Transfer::log_kept over the latest steps.
  };

  /// The problem and the path must outlive it. A `fineness` of two halves the distance of nodes.
  GridMotion(const Problem& problem, const InputPath& path, double fineness);

  const GridAccuracy& accuracy() const { return accuracy_; }
  /// Lowers the gap's longest step to the longest that it took. The steps are added to the route,
  /// unless that is null.
  Density cross(Gap& gap, GridRoute* route);
  /// Steps that suit the density before a gap can be too long for the few paths that an observation
  /// then selects, and its tails too rough. If so, this prepares the gap to be crossed again.
  /// `depth` is that of the posterior in the prediction, and `surprise` is how many nats the
  /// observation loses against the best that any state could do.
  bool tighten(Gap& gap, const GridDensity& posterior, double depth, double surprise);

 private:
  bool takes_many_steps() const {
    return !problem_.traits().is_map && !problem_.traits().linear_motion;
  }
  bool is_abrupt(const Gap& gap) const;
  Density diffuse(Gap& gap, GridRoute* route);
  DiffusionLaw& law_of(double start, double duration, const GridDensity& density);
  /// The law's error across the density, as a multiple of what is allowed.
  double excess(StepLaw& law, const GridDensity& density) const;

  const Problem& problem_;
  const InputPath& path_;
  double fineness_;
  GridAccuracy accuracy_;
  ExactTransition exact_;
  bool is_abrupt_ = false;  ///< Whether the motion jumps within the latest gap.
  /// The laws of recent steps, by their durations and by whether they are abrupt.
  std::map<std::pair<double, bool>, std::unique_ptr<DiffusionLaw>> laws_;
};

}  // namespace ddf

// The order and the sizes of the fits that make up a training run. A fit trains one network.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/training/trained_model.hpp"

namespace ddf {

struct FitId {
  int interval = 0;
  int fit = 0;  ///< Counts the fits within the interval, from zero.

  friend bool operator==(FitId, FitId) = default;
};

class Plan {
 public:
  explicit Plan(const Config& config)
      : train_(config.settings.train),
        traits_(config.settings.traits),
        intervals_(networks_kept(config)),
        times_per_step_(traits_.recurrent ? window_times(config) : 1) {}

  int intervals() const { return intervals_; }
  int fits_per_interval() const { return traits_.fits; }
  /// How many terms the loss of a step has.
  Index loss_count() const { return train_.batch * times_per_step_; }

  bool finished(FitId id) const { return id.interval == intervals_; }
  FitId after(FitId id) const {
    return id.fit + 1 < traits_.fits ? FitId{id.interval, id.fit + 1} : FitId{id.interval + 1, 0};
  }
  /// The number of the fit's random streams.
  std::uint32_t series(FitId id) const { return id.interval * traits_.fits + id.fit; }

  /// The most steps that the fit takes; the patience may end it sooner.
  Index steps(FitId id) const {
    const double factor = id.interval == 0 ? train_.first_factor : train_.update_factor;
    return std::llround((id.fit > 0 ? traits_.later_factor : factor) *
                        static_cast<double>(train_.steps));
  }

  /// train.pool, or all that one interval draws from the pool if that is less.
  Index pool_size(Index drawn_per_step) const {
    const Index later = traits_.recurrent ? 0 : (traits_.fits - 1) * train_.steps;
    const Index longest = std::max(steps({0, 0}), steps({1, 0})) + later;
    return std::min(train_.pool, std::min(longest, train_.pool) * drawn_per_step);
  }

  /// The steps per interval with which pools are simulated: a multiple of train.substeps.
  int pool_substeps() const { return static_cast<int>(round_up(32, train_.substeps)); }

 private:
  TrainSettings train_;
  NetworkTraits traits_;
  int intervals_, times_per_step_;
};

}  // namespace ddf

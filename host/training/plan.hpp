// The order and the sizes of the fits that make up a training run.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/training/trained_model.hpp"

namespace ddf {

/// The fit of one network φ.
struct FitId {
  int interval = 0;
  int fit = 0;  ///< Within the interval.

  friend bool operator==(FitId, FitId) = default;
};

class Plan {
 public:
  explicit Plan(const Config& config)
      : train_(config.settings.train),
        intervals_(networks_kept(config)),
        times_per_fit_(config.settings.is_recurrent() ? window_times(config) : 1),
        fits_(config.settings.is_splitting() ? train_.substeps : 1),
        smooths_(config.settings.learns_smoother()) {}

  int intervals() const { return intervals_; }
  int fits_per_interval() const { return fits_ + (smooths_ ? 1 : 0); }
  /// How many terms the loss of a step has.
  Index loss_count() const { return train_.batch * times_per_fit_; }
  bool finished(FitId id) const { return id.interval == intervals_; }
  FitId after(FitId id) const {
    return id.fit + 1 < fits_per_interval() ? FitId{id.interval, id.fit + 1}
                                            : FitId{id.interval + 1, 0};
  }
  /// Numbers the random streams.
  std::uint32_t series(FitId id) const {
    return static_cast<std::uint32_t>(id.interval) * fits_ + id.fit;
  }

  /// The most that a fit takes; the patience may end it sooner.
  Index steps(FitId id) const {
    if (id.fit > 0) return smooths_ ? ceil_div(train_.steps, Index{2}) : train_.steps;
    const double factor = id.interval == 0 ? train_.first_factor : train_.update_factor;
    return std::llround(factor * static_cast<double>(train_.steps));
  }

  /// A pool need not be larger than what one interval draws from it.
  Index pool_size(Index drawn_per_step) const {
    const Index longest = std::max(steps({0, 0}), steps({1, 0})) + (fits_ - 1) * train_.steps;
    return std::min(train_.pool, std::min(longest, train_.pool) * drawn_per_step);
  }

  /// The pools' steps per interval, unless the model is stiff: a multiple of N.
  int pool_substeps() const { return static_cast<int>(round_up(32, train_.substeps)); }

 private:
  TrainSettings train_;
  int intervals_, times_per_fit_, fits_;
  bool smooths_;  ///< Then the smoother's fit follows.
};

}  // namespace ddf

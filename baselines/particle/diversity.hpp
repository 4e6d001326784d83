// Resampling copies particles, and only the model's noise sets the copies apart again. Without
// enough of it all particles come to share one ancestor, while their weights look healthy.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "baselines/ensemble/point_sets.hpp"
#include "core/base/philox.hpp"
#include "models/stepping/step_error.hpp"

namespace ddf {

/// With fewer independent particles than this, a mean is off by a tenth of a deviation or more.
constexpr double kEnoughParticles = 100;

/// The effective size to ask of so many particles: that which is wanted, unless they are too few.
inline double attainable(double wanted, Index particles) {
  return std::min(wanted, static_cast<double>(particles) / 20);
}

/// Which particles are copies of one another.
class Genealogy {
 public:
  /// No particle counts as a copy any more.
  void clear();
  /// Takes the noise_shares of the next gap. If they suffice, no particle counts as a copy any
  /// more.
  void set_noise(std::span<const double> shares);
  /// The states in which the copies of recent resamplings are still as one.
  const std::vector<int>& starved() const { return starved_; }
  void resampled(std::span<const std::int32_t> ancestors);
  /// The effective number of particles that are no copies.
  double families() const { return families_; }
  /// What to tell the user when those are too few.
  std::string warning(const Problem& problem) const;

  bool has_warned = false;
  bool was_rejuvenated = false;  ///< It stays set until the particles are drawn afresh.

 private:
  std::vector<int> starved_;
  std::vector<std::int32_t> family_;  ///< Each particle's ancestor from when all were distinct.
  double families_ = HUGE_VAL;
};

/// The share of its variance that the noise adds to each state across a gap: one for a state that
/// has no variance. Where that is plainly enough for all, it may be too low.
std::vector<double> noise_shares(const Transition& steps, const PlannedForecast& forecast);

/// Row after row can shift a density one way, each with healthy weights, until all the particles
/// that matter descend from the far tail of an earlier cloud. Such a run of shifts is a pull, and
/// this adds it up for each state.
class TailMonitor {
 public:
  /// `forecast` is of the particles without their weights, and `posterior` with them. The weights'
  /// effective size is that share of the particles.
  void observe(const Estimate& forecast, const Estimate& posterior, double effective_share,
               double log_likelihood);
  /// The particles were resampled after the last `observe`.
  void resampled();
  /// The particles were drawn afresh. After a surprise, more pulls are likely to follow.
  void redrawn(const Estimate& posterior, bool was_surprise);

  bool is_in_tail() const { return is_in_tail_; }
  /// Returns the number of consecutive rows that the present run of shifts has lasted.
  Index rows() const { return rows_; }

 private:
  struct Pull {
    double shift = 0;  ///< How far recent rows have moved the mean, in deviations before them.
    double sd = 0;     ///< The posterior's deviation.
  };
  void note_likelihood(double log_likelihood);
  double allowed_depth() const;

  std::vector<Pull> latest_, inherited_;  ///< After the last row, and at the last resampling.
  Index rows_ = 0;
  int wary_rows_ = 0;  ///< For so many more rows, a smaller pull counts as being in the tail.
  std::optional<double> usual_log_likelihood_;  ///< A running mean over calm rows.
  /// By how much the log-likelihood has fallen short of the usual one during the pull.
  double surprise_ = 0;
  bool is_in_tail_ = false;
};

/// Where new states near these points may lie, given the formulas that can fail.
Support support_of(const Problem& problem, const Matrix& points);

/// Moves some states of equally weighted particles [count][d] by Liu and West's kernel, within each
/// component of a mixture that is fitted to them. It shrinks those states towards their regression
/// on the others, and adds as noise what that takes from their covariance. So it keeps separate
/// modes and curved ridges.
Matrix rejuvenated(const Problem& problem, const Matrix& points, const std::vector<int>& moved,
                   double families, const Stream& stream);

}  // namespace ddf

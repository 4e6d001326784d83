// Resampling copies particles, and only the model's noise sets the copies apart again. Without
// enough of it all particles come to share one ancestor, while their weights look healthy.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>
#include "baselines/particle/point_sets.hpp"
#include "core/base/philox.hpp"
#include "core/filter.hpp"
#include "models/stepping/step_error.hpp"

namespace ddf {

/// With fewer independent particles than this, a mean is off by a tenth of a deviation or more.
constexpr double kEnoughParticles = 100;

/// Which particles are copies of one another.
class Genealogy {
 public:
  void clear() { *this = {}; }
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

 private:
  std::vector<int> starved_;
  std::vector<std::int32_t> family_;
  double families_ = std::numeric_limits<double>::infinity();
};

/// The share of its variance that the noise adds to each state across a gap: one for a state that
/// has no variance. Where that is plainly enough for all, it may be too low.
std::vector<double> noise_shares(const Transition& steps, const Crossing& crossing);

/// Row after row can pull a density one way, each with healthy weights, until all the particles
/// that matter descend from the far tail of an earlier cloud. This adds up those pulls, for each
/// state.
class TailWatch {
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
  /// For how many rows the pull has lasted.
  Index rows() const { return rows_; }

 private:
  struct Pull {
    double shift = 0;  ///< Of the mean by recent rows, in deviations of the cloud before them.
    double sd = 0;     ///< Of the posterior.
  };
  void note_likelihood(double log_likelihood);
  double allowed_depth() const;

  std::vector<Pull> latest_, inherited_;
  Index rows_ = 0;
  int wary_rows_ = 0;
  std::optional<double> usual_log_likelihood_;  ///< Of one row.
  double surprise_ =
      0;  ///< By how much the log-likelihood has fallen short of that during the pull.
  bool is_in_tail_ = false;
};

Support support_of(const Problem& problem, const Matrix& points);

/// Moves some states of equally weighted particles [count][d] by Liu and West's kernel, within each
/// component of a mixture that is fitted to them. It shrinks those states towards their regression
/// on the others, and adds as noise what that takes from their covariance. So it keeps separate
/// modes and curved ridges.
Matrix rejuvenated(const Problem& problem, const Matrix& points, const std::vector<int>& moved,
                   double families, const Stream& stream);

}  // namespace ddf

// The Gaussian that a Kalman filter carries from row to row.
#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "baselines/gaussian/covariance_root.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "core/filter.hpp"

namespace ddf {

/// Observations that are linear in the state.
struct SensorModel {
  SensorModel() = default;
  SensorModel(Matrix slopes, Matrix covariance);

  Matrix matrix, noise;
  /// The diagonal of Hᵀ R⁻¹ H, which bounds what a row tells of each state. Infinite if R is
  /// singular.
  std::vector<double> precisions;
};

/// The Gaussian mean + factor · u, where so many of the first entries of u are diffuse.
Particles particles_from(const Matrix& mean, const Matrix& factor, Index diffuse);

/// Holds the covariance itself, which is several times quicker, only while that is accurate, and
/// otherwise its square root.
///
/// Rounding changes each entry of a covariance by about 10⁻¹⁶ times its two deviations. That is a
/// small share of the variance in every direction unless the states are nearly collinear, or an
/// update narrows some direction enormously. Kalman's steps never enlarge such a relative error. So
/// each step checks those two things, and is taken in the square root if either passes kLimit.
class KalmanState {
 public:
  KalmanState() = default;
  /// A state that is smoothed stays a square root.
  KalmanState(const Gaussian& prior, bool smoothed);

  const Matrix& mean() const { return belief_.means; }
  std::vector<double> deviations() const;
  Particles particles() const;

  void move(const LinearStep& step);
  /// Lets steps(Belief&) move the covariance itself. Returns false, with nothing changed, if that
  /// would lose digits.
  template <class Steps>
  bool try_move(const Steps& steps) {
    if (root_) return false;
    const bool may_lose = mean().rows() > 1;
    if (may_lose) before_ = belief_;
    steps(belief_);
    if (!may_lose || !is_collinear(belief_.covariance, kLimit)) return true;
    std::swap(belief_, before_);
    return false;
  }
  /// The state becomes mean + flow · its error + noise.
  void move_to(Matrix mean, const Matrix& flow, const Matrix& noise);

  /// Kalman's rule on the covariance itself, as in `condition_on_rows`. Nothing if that would lose
  /// digits.
  std::optional<double> try_condition(const SensorModel& sensors, std::span<const int> rows,
                                      const Matrix& innovations, std::vector<double>& variances);

  // The steps in the square root, with slopes as CovarianceRoot takes them.
  Matrix factor() { return root().factor(); }
  Index diffuse_count() const { return root_ ? root_->diffuse_count() : 0; }
  void replace(Matrix mean, const Matrix& slopes, const Matrix& noise);
  CovarianceRoot::Update condition(const Matrix& slopes, const Matrix& noise,
                                   const Matrix& innovations);
  CovarianceRoot::Link link() { return root().link(); }

 private:
  /// Of the sixteen digits of a double, a step under this limit keeps about ten.
  static constexpr double kLimit = 1e6;

  CovarianceRoot& root();
  bool narrows_mildly(const SensorModel& sensors) const;

  Belief belief_;  ///< Its covariance is out of date while there is a root.
  std::optional<CovarianceRoot> root_;
  bool smoothed_ = false;
  Belief before_;  ///< The belief before a move. It is a member only to save allocating it.
};

}  // namespace ddf

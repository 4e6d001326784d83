// The Gaussians from which importance sampling draws, to normalise each posterior of a batch.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "backend/gaussian_set.hpp"
#include "baselines/classical.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "host/methods/deep/free/settings.hpp"
#include "models/stepping/exact_transition.hpp"

namespace ddf {

/// Follows the observations with what normalizer.method names: an EKF or a small EnKF for each
/// sequence, or nothing for the signal's unconditional Gaussian.
class Proposal {
 public:
  /// The arguments must outlive it.
  Proposal(Backend& backend, const Config& config, const Climatology& climatology);

  void restart(SequenceRange sequences);
  /// Takes observation k, which is [members][observed]; k counts from one.
  void observe(int k, std::span<const double> observations);
  /// Until the next observation, these take the place of its own Gaussians, one for each member.
  void replace(Mixture gaussians) { refitted_ = std::move(gaussians); }

  /// The Gaussians after observation k, the latest, with their covariances inflated.
  Gaussians gaussians(int k);
  /// Whether they also cover the prediction, which is wider than the posterior.
  bool covers_prediction() const { return is_unconditional() && refitted_.empty(); }

 private:
  bool is_unconditional() const { return method_ == NormalizerMethod::kGaussian; }
  void observe_together(int k, std::span<const double> observations);
  GaussianSet& inflated(Mixture parts);

  const Config& config_;
  const Spreads& signal_;
  NormalizerMethod method_;
  ClassicalSetup setup_;
  std::vector<std::unique_ptr<ClassicalFilter>> filters_;
  /// The EKF of a linear model is the Kalman filter, and one covariance then serves the whole
  /// batch.
  std::optional<ExactTransition> linear_;
  Belief belief_;
  Mixture refitted_;
  GaussianSet set_{setup_.backend};
  Buffer<float> centres_{setup_.backend, 0};
};

}  // namespace ddf

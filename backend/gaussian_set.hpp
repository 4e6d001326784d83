// Factors Gaussians on the host and keeps them in a back end's memory, for SampleGaussians and
// GaussianEnergy.
#pragma once

#include <span>

#include "backend/buffer.hpp"
#include "models/problem.hpp"

namespace ddf {

class GaussianSet {
 public:
  /// Whether the Gaussians must last until the next assignment, or only for the current row of
  /// observations; see Buffer::hold.
  enum class Life { kLong, kOneRow };

  explicit GaussianSet(Backend& backend, Life life = Life::kLong)
      : values_(backend, 0), life_(life) {}
  GaussianSet(Backend& backend, const Mixture& mixture) : GaussianSet(backend) { assign(mixture); }

  /// A covariance that is only semidefinite is regularised, so that it has a density.
  void assign(const Mixture& mixture);
  /// These Gaussians can only be drawn from: a direction without variance gets no noise, and the
  /// energy means nothing.
  void assign_exact(const Mixture& mixture);
  /// Assigns the marginal of the coordinates in `kept`. Its energy ignores the others.
  void assign_marginal(const Gaussian& gaussian, std::span<const int> kept);

  /// `centres` is [d][groups], added to every mean.
  Gaussians mixture(const float* centres = nullptr) const;
  Gaussians one_per_group() const;

 private:
  struct Packed;
  void upload(const Packed& packed);

  Buffer<float> values_;
  Life life_;
  Gaussians view_;
};

}  // namespace ddf
